// What the report and the investigation's page are built from.
import type { Level } from '../../lib/level';
import { type Content, html, type Html } from './html';
import { STYLE } from './style';
import { timeText } from './wording';

export interface Origin {
  /** The install: its name, and the state or the stack. */
  source: string;
  madeAt: number;
}

interface Page extends Origin {
  title: string;
  subtitle: string;
  warnings: string[];
  /** What comes between the warnings and the figures. */
  opening: Content;
  /** The figures in boxes at the top. */
  headline: Record<string, string>;
}

const TERMS =
  'Devin is an AI software engineer. An event is one line of its audit log: something that a person or a service user ' +
  '(an account for a program) did. Rules check each event, and raise an alert when one matches. An alert is a reason ' +
  'to look, and no proof of wrongdoing. An organization is a team or unit within Devin.';

/** One page that loads nothing and runs nothing. */
export function renderPage(
  { title, subtitle, source, madeAt, warnings, opening, headline }: Page,
  body: Content,
): string {
  return `${
    html`<!doctype html>
      <html lang="en">
        <head>
          <meta charset="utf-8" />
          <meta name="viewport" content="width=device-width, initial-scale=1" />
          <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'" />
          <title>${title}, ${subtitle}</title>
          ${STYLE}
        </head>
        <body>
          <h1>${title}</h1>
          <p>${subtitle}</p>
          <p class="note">Made at ${timeText(madeAt)} from ${source}. Every time on this page is UTC.</p>
          ${
            warnings.length > 0 &&
            html`<div class="warning">
              <strong>Read this first</strong>
              <ul>
                ${warnings.map((warning) => html`<li>${prose(warning)}</li>`)}
              </ul>
            </div>`
          }
          ${opening}
          <dl>
            ${Object.entries(headline).map(
              ([name, value]) =>
                html`<div>
                  <dt>${name}</dt>
                  <dd>${value}</dd>
                </div>`,
            )}
          </dl>
          ${body} ${footnote(TERMS)}
        </body>
      </html>`.text
  }\n`;
}

export function section(title: string, body: Content): Html {
  return html`<section>
    <h2>${title}</h2>
    ${body}
  </section>`;
}

/** A table of `figures` has a label and then numbers. One of `text` has a time and then sentences. */
export function table(headings: string[], rows: Content[][], style: 'figures' | 'text' = 'figures'): Html {
  if (rows.length === 0) return html`<p>None on record for this period.</p>`;
  const cell = (value: Content): Html => html`<td>${typeof value === 'number' ? number(value) : value}</td>`;
  return html`<table class="${style}">
    <thead>
      <tr>
        ${headings.map((heading) => html`<th scope="col">${heading}</th>`)}
      </tr>
    </thead>
    <tbody>
      ${rows.map(
        (row) =>
          html`<tr>
            ${row.map(cell)}
          </tr>`,
      )}
    </tbody>
  </table>`;
}

export const number = (value: number): string => value.toLocaleString('en-US');
export const levelMark = (name: Level): Html => html`<span class="level ${name}">${name}</span>`;
export const footnote = (text: Content): Html => html`<p class="note">${text}</p>`;

/** A sentence that was written for the terminal, with its `commands` set as code. */
export const prose = (text: string): Content =>
  text.split(/`([^`]*)`/).map((part, index) => (index % 2 === 1 ? html`<code>${part}</code>` : part));
