// `npm run docs:rules`: rewrites the lists in docs/built-in-rules.md from rules/. With --print, it only prints the page.
const fs = require('node:fs');
const path = require('node:path');
const prettier = require('prettier');
const { parseConfig } = require('../dist/src/config/load');
const { SPELLINGS } = require('../dist/src/model/spellings');
const { formatDuration } = require('../dist/src/lib/time');
const { loadRuleSet } = require('../dist/src/rules/load');
const { eventRulesOf } = require('../dist/src/rules/link');
const { levelRank } = require('../dist/src/lib/level');
const { requiredBy } = require('../dist/src/sigma/required');
const { kindOf, traitsOf } = require('../dist/src/model/traits');
const { groupBy: grouped } = require('../dist/src/lib/lists');
const loadTypeScript = require('../test/support/load-typescript');
const routine = require('../rules/routine-actions.json');

const PAGE = path.join(__dirname, '../docs/built-in-rules.md');
const PACK = path.join(__dirname, '../rules');

const code = (names, separator = ', ') => [...names].map((name) => `\`${name}\``).join(separator);
const table = (head, rows) => [head, head.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n');
const lengthOf = (ms) => formatDuration(ms).replace(/^60m$/, '1h');

function matches({ rule, inputs }) {
  if (rule.kind === 'event') {
    const actions = code(requiredBy(rule.detection).get('action') ?? []);
    if (rule.spike) {
      const { min, times, perMs } = rule.spike;
      return `${min} or more ${actions} within ${lengthOf(perMs)}, and ${times} times the usual, by ${code(rule.groupBy) || 'anyone'}`;
    }
    if (rule.unusual) return `An event that is unusual: ${traitsOf(rule).condition().text}`;
    if (rule.leftBehind) return `${actions}, of a member who had made a credential that was not yet revoked`;
    if (!rule.firstSeen) return actions;
    return `A new ${code(rule.firstSeen.fields, ' or ')} in ${actions || 'any event'}`;
  }
  const { type, anyOf, condition, fields, groupBy, timespanMs } = rule.correlation;
  const names = inputs.map((input) => input.rule.name);
  const what = {
    temporal_ordered: code(names, ', then '),
    temporal: anyOf ? `${code(names.slice(0, 1))} with any of ${code(names.slice(1))}` : code(names, ' with '),
    value_sum: `${code(names)} whose ${code(fields)} adds up to ${condition[0]?.value}`,
    event_count: `${condition[0]?.value} or more ${code(names)}`,
    value_count: `${code(names)} with ${condition[0]?.value} or more values of ${code(fields)}`,
  }[type];
  if (!what) throw new Error(`Teach ${__filename} to describe a ${type} correlation.`);
  return `${what} within ${lengthOf(timespanMs)}, by ${code(groupBy)}`;
}

/** Other Sigma tools know neither the `$` fields nor the conditions under `alert`, and would not say so. */
const runsOnlyHere = (linked) =>
  eventRulesOf(linked).some(
    ({ rule }) => kindOf(rule) !== 'single' || rule.during || /"name":"\$/.test(JSON.stringify(rule.detection)),
  );

function topicSection(topic, rules) {
  const rows = rules
    .filter(({ rule }) => fs.existsSync(path.join(PACK, topic, `${rule.name}.yml`)))
    .sort((a, b) => levelRank(b.rule.level) - levelRank(a.rule.level) || (a.rule.name < b.rule.name ? -1 : 1))
    .map((each) => [
      `[${each.rule.name}](../rules/${topic}/${each.rule.name}.yml)`,
      each.state === 'building-block' ? 'building block' : each.rule.level,
      each.rule.description,
      matches(each) + (runsOnlyHere(each) ? ' (runs only here)' : ''),
    ]);
  return `### ${topic[0].toUpperCase()}${topic.slice(1)}\n\n${table(['Rule', 'Level', 'What it means', 'Looks at'], rows)}`;
}

async function main() {
  const ATTACKS = await loadTypeScript(path.join(__dirname, '../test/support/devin/attacks.ts'));
  const { rules } = loadRuleSet(parseConfig({}));
  const topics = fs.readdirSync(PACK).filter((name) => !name.includes('.'));
  const lists = {
    rules: topics
      .sort()
      .map((topic) => topicSection(topic, rules))
      .join('\n\n'),
    spellings: Object.entries(SPELLINGS)
      .filter(([name]) => !name.startsWith('$every_'))
      .map(([name, fields]) => `- **\`${name}\`**: ${code(fields)}`)
      .join('\n'),
    routine: table(
      ['Actions', 'Why no rule'],
      [...grouped(Object.keys(routine), (action) => routine[action])].map(([why, actions]) => [code(actions), why]),
    ),
    attacks: table(
      ['Scenario', 'Must raise'],
      Object.values(ATTACKS).map(({ story, raises }) => [story, code(raises)]),
    ),
  };
  const filled = fs
    .readFileSync(PAGE, 'utf8')
    .replace(/(<!-- (\w+): npm run docs:rules -->)[^]*?(<!-- end -->)/g, (_, start, list, end) =>
      [start, lists[list], end].join('\n\n'),
    );
  const page = await prettier.format(filled, { ...(await prettier.resolveConfig(PAGE)), filepath: PAGE });
  if (process.argv.includes('--print')) process.stdout.write(page);
  else fs.writeFileSync(PAGE, page);
}

main();
