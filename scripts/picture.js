// `npm run docs:picture`: draws docs/alert.png. The demo's chain raises an alert, the Slack app destination posts it to a
// local server, and what arrives is laid out roughly as Slack does it. It needs Chromium on PATH, and no network.
const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const { json } = require('node:stream/consumers');
const { chromium } = require('playwright-core');
const { systemClock } = require('../dist/src/lib/time');
const { parseConfig } = require('../dist/src/config/load');
const { OfflineDetector } = require('../dist/src/pipeline/detect/offline');
const { fillTemplate } = require('../dist/src/pipeline/detect/template');
const { createNormalizer } = require('../dist/src/model/normalize');
const { createDestination } = require('../dist/src/adapters/destinations');
const { demoChain, demoHistory } = require('../dist/src/operate/demo/demo-story');
const { loadRules } = require('../dist/src/rules/load');

const PICTURE = path.join(__dirname, '../docs/alert.png');

const NOW = Date.parse('2026-03-03T03:20:00Z');

const STYLE = `
  body { margin: 0; font: 15px/1.45 Lato, 'Helvetica Neue', Arial, sans-serif; color: #1d1c1d; background: #fff }
  main { width: 760px; padding: 16px 20px 12px; border: 1px solid #ddd }
  main > * { margin: 0 0 9px; white-space: pre-wrap }
  h1 { font-size: 18px }
  a { color: #1264a3 }
  mark { background: #fff3c4; color: inherit; font-weight: bold; border-radius: 3px; padding: 0 3px }
  code { font-size: 12px; color: #c01343; background: #f6f6f6; border: 1px solid #ddd; border-radius: 3px; padding: 1px 3px }
  button { font: bold 13px Arial, sans-serif; padding: 6px 12px; margin-right: 8px; border: 1px solid #bbb; border-radius: 4px; background: #fff }
  button.primary { background: #007a5a; border-color: #007a5a; color: #fff }
  .fields { display: grid; grid-template-columns: 1fr 1fr; gap: 7px }
  .small { font-size: 13px; color: #616061 }
  .dot { display: inline-block; width: 16px; height: 16px; border-radius: 50%; background: #dd2e44; vertical-align: -1px }
  footer { font-size: 12px; color: #616061; text-align: right; border-top: 1px solid #ddd; padding-top: 8px }`;

function exampleMessage(rules) {
  const normalize = createNormalizer();
  const detector = new OfflineDetector(rules);
  for (const { id, at, ...fields } of [...demoHistory(NOW), ...demoChain(NOW)])
    detector.add(normalize({ audit_log_id: id, created_at: at, ...fields }));
  const alert = detector.finish().find(({ rule }) => rule.name === 'unusual_chain');
  const nextSteps = rules
    .find(({ id }) => id === alert.rule.id)
    .nextSteps.map((step) => fillTemplate(step, alert.events));
  return {
    kind: 'alert',
    id: 'example',
    installId: 'example',
    reason: 'new',
    alert,
    details: { nextSteps, falsePositives: [], recentActions: [], history: [] },
    lookups: { names: {} },
    previousCount: 0,
    mention: [],
  };
}

async function postedPayload() {
  let payload;
  const server = http.createServer(async (request, response) => {
    payload = await json(request);
    response.end('{"ok":true}');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const secret = { env: 'UNUSED' };
  const apiUrl = `http://127.0.0.1:${server.address().port}`;
  const loaded = parseConfig({
    destinations: {
      slack: { type: 'slack-app', botToken: secret, signingSecret: secret, channel: '#security', apiUrl },
    },
  });
  const { devin, destinations } = loaded.config;
  const context = {
    devin,
    orgs: { 'org-backend': 'Backend' },
    clock: systemClock,
    secrets: { read: async () => 'example' },
    emailTopicArn: () => undefined,
  };
  const outcome = await createDestination('slack', destinations.slack, context).send(
    exampleMessage(loadRules(loaded).rules),
  );
  server.close();
  if (!outcome.sent || outcome.fallback) throw new Error(outcome.error ?? outcome.fallback);
  return payload;
}

// Slack's escapes are also HTML's. The dot is drawn, since not every machine has an emoji font.
function textHtml({ text }) {
  return text
    .replace(/<([^>]+)>/g, (_, inner) =>
      inner[0] === '!' ? `<mark>@${inner.slice(1)}</mark>` : `<a>${inner.split('|')[1]}</a>`,
    )
    .replace(/`([^`]+)`|\*([^*\n]+)\*/g, (_, code, bold) => (code ? `<code>${code}</code>` : `<b>${bold}</b>`))
    .replace('🔴', '<span class="dot"></span>');
}

function buttonHtml({ style, text, placeholder }) {
  return `<button class="${style}">${text ? textHtml(text) : `${textHtml(placeholder)} ▾`}</button>`;
}

function blockHtml({ type, text, fields, elements }) {
  if (type === 'header') return `<h1>${textHtml(text)}</h1>`;
  if (type === 'context') return `<p class="small">${elements.map(textHtml).join(' ')}</p>`;
  if (type === 'actions') return `<p>${elements.map((each) => buttonHtml(each)).join('')}</p>`;
  if (fields) return `<div class="fields">${fields.map((field) => `<div>${textHtml(field)}</div>`).join('')}</div>`;
  return `<p>${textHtml(text)}</p>`;
}

function findChromium() {
  const folders = process.env.PATH.split(path.delimiter);
  const candidates = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
    folders.map((folder) => path.join(folder, name)),
  );
  const found = candidates.find((file) => fs.existsSync(file));
  if (!found) throw new Error('Install Chromium, so that `chromium` is on PATH.');
  return found;
}

async function main() {
  const { blocks } = await postedPayload();
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: ['--host-resolver-rules=MAP * ~NOTFOUND'],
  });
  try {
    const page = await browser.newPage({ offline: true, deviceScaleFactor: 1.5 });
    const footer = '<footer>A rendering of the real Slack payload, with invented data. Not a screenshot.</footer>';
    await page.setContent(`<style>${STYLE}</style><main>${blocks.map(blockHtml).join('')}${footer}</main>`);
    await page.locator('main').screenshot({ path: PICTURE });
  } finally {
    await browser.close();
  }
  console.log(`Wrote ${path.relative(process.cwd(), PICTURE)}`);
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
