// The frame of every page that a link leads to, and the pages that have no alert to show.
import { createHash } from 'node:crypto';
import { html, type Html } from '../report/html';
import type { EndpointResponse } from './request';

// prettier-ignore
const STYLE = html`
:root { color-scheme: light dark; --page: #fff; --ink: #1b1f24; --soft: #555e69; --line: #7d8692; --box: #f2f4f6; --link: #0b57d0; }
@media (prefers-color-scheme: dark) {
  :root { --page: #14171a; --ink: #e8eaed; --soft: #a6aeb8; --line: #7d8692; --box: #22262b; --link: #8ab4f8; }
}
* { box-sizing: border-box; }
body { max-width: 36rem; margin: 0 auto; padding: .3rem 1rem 1rem; background: var(--page); color: var(--ink); font: 1.0625rem/1.4 system-ui, sans-serif; overflow-wrap: break-word; }
h1 { margin: .5rem 0; font-size: 1.4rem; line-height: 1.2; }
h2 { margin: 1.5rem 0 .4rem; font-size: 1.1rem; }
p, ol, ul, dl { margin: .5rem 0; }
ol, ul { padding-left: 1.5rem; }
li { margin: .5rem 0; }
a { display: inline-block; padding: .6rem 0; color: var(--link); font-weight: 600; }
code { display: block; margin-top: .3rem; padding: .5rem; border-radius: .4rem; background: var(--box); font-size: .85rem; overflow-wrap: anywhere; user-select: all; }
dt { margin-top: .5rem; color: var(--soft); font-size: .92rem; }
dd { margin: 0; }
form, .done, .open { margin: .7rem 0; padding: .7rem .8rem; border-radius: .6rem; background: var(--box); }
.done { border-left: .4rem solid #1a7f37; }
.open { border-left: .4rem solid #c01c28; }
.done strong, .open strong { display: block; font-size: 1.2rem; }
#changed:not(:target) { display: none; }
.address { display: inline-block; max-width: 100%; }
li a { padding: 0; }
input, button { width: 100%; min-height: 3rem; margin-top: .3rem; border-radius: .5rem; font: inherit; }
input { padding: 0 .7rem; border: 1px solid var(--line); background: var(--page); color: inherit; }
button { min-height: 3.4rem; margin-top: .7rem; border: 0; background: #0b57d0; color: #fff; font-size: 1.2rem; font-weight: 700; }
form p { margin-bottom: 0; }
.aside, label, footer { color: var(--soft); font-size: .92rem; }
footer { margin-top: 1.5rem; }
.level { padding: .2rem .6rem; border-radius: .3rem; background: #555e69; color: #fff; font-weight: 700; }
.critical, .high { background: #c01c28; }
.medium { background: #a04d00; }
.good { background: #1a7f37; }
`;

/** The address is a credential, so the page may load nothing, run nothing, and be neither framed, cached nor referred from. */
const HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy': [
    "default-src 'none'",
    `style-src 'sha256-${createHash('sha256').update(STYLE.text).digest('base64')}'`,
    "form-action 'self'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ].join('; '),
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'x-robots-tag': 'noindex',
};

export function page(status: number, title: string, content: Html): EndpointResponse {
  // prettier-ignore
  const { text } = html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="no-referrer">
<meta name="format-detection" content="telephone=no, email=no, address=no">
<title>${title}</title>
<style>${STYLE}</style>
<main>${content}</main>
</html>
`;
  return { status, headers: HEADERS, body: text };
}

const notice = (status: number, title: string, text: string): EndpointResponse =>
  page(
    status,
    title,
    html`<h1>${title}</h1>
      <p>${text}</p>`,
  );

/** The same for a forged link as for an expired one. */
export const INVALID_PAGE = notice(
  403,
  'This link does not work',
  "A link lasts 24 hours, and must be opened whole. Nothing has changed. Use the latest message's link, or the command in the message.",
);

export const TEST_PAGE = notice(404, 'The link works', 'This was a test alert, so there is nothing to acknowledge.');

export const NOT_STORED_PAGE = notice(
  404,
  'The link works, but its alert is not stored here',
  'Nothing was acknowledged, and the alert may be real. It may belong to another install, or to a state that was replaced. Go by the message, and use the command in it.',
);

export const FAULT_PAGE = notice(
  500,
  'That did not work',
  'Assume that the alert is not acknowledged. Open the link again, or use the command in the message.',
);

/** After a POST, so that a reload only looks. */
export const seeOther = (location: string): EndpointResponse => ({
  status: 303,
  headers: { ...HEADERS, location },
  body: '',
});
