import { messageOf } from '../../lib/errors';
import { plural } from '../../lib/text';
import { entryWithAliases, type FieldAliases } from '../../model/log-shape/aliases';
import type { Rule } from '../../model/rule';
import { kindOf, traitsOf } from '../../model/traits';
import type { ScenarioResult } from '../../operate/scenarios';
import { OfflineDetector } from '../../pipeline/detect/offline';
import { explainer, laterSteps, stepLines } from '../../rules/explain';
import { alone, type LinkedRule } from '../../rules/link';
import { type TestCase, testsOfRule } from '../../rules/test-events';
import { note, print, printJson } from '../output';

/**
 * Runs each test through the detector's own decisions. The scenarios' results come last, where a reader of CI's log
 * looks first. Exit 1 if either kind fails.
 */
export async function runTests(
  rules: LinkedRule[],
  scenarios: ScenarioResult[],
  aliases: FieldAliases | undefined,
  format: string,
): Promise<void> {
  const suites = rules.map((linked) => ({ linked, tests: testsOfRule(linked.source) }));
  let [passes, failures] = [0, 0];
  for (const { linked, tests } of suites) {
    // A built-in rule's tests cannot know of the user's filters and aliases.
    const { builtIn } = linked.source;
    const running = alone(linked, { unfiltered: builtIn });
    for (const { entries, ...written } of tests) {
      const test = {
        ...written,
        entries: builtIn ? entries : entries.map((entry) => entryWithAliases(entry, aliases)),
      };
      let thrown: string | undefined;
      const detector = new OfflineDetector(running, {
        onFailure: ({ name }, _event, error) => (thrown ??= `the rule ${name} failed (${messageOf(error)})`),
      });
      for (const entry of test.entries) detector.add(entry);
      detector.completeUntil(test.endAt ?? 0);
      const passed = thrown === undefined && detector.finish().length > 0 === test.match;
      if (passed) passes++;
      else failures++;
      const result = { rule: linked.rule.name, test: test.name, match: test.match, passed, place: test.place };
      if (format === 'json') await printJson(result);
      else if (passed) await print(`ok    ${result.rule}: ${test.name}`);
      else if (thrown) await print(`FAIL  ${result.rule}: ${test.name}: ${test.place}: ${thrown}`);
      else for (const line of failureLines(linked, test, running, detector)) await print(line);
    }
  }

  for (const scenario of scenarios) {
    if (scenario.faults.length === 0) passes++;
    else failures++;
    await printScenario(scenario, format);
  }

  const untested = suites.filter(({ tests }) => tests.length === 0).map(({ linked }) => linked.rule.name);
  if (untested.length > 0) note(`warning: no tests in ${untested.join(', ')}. Add them under alert.tests.`);
  const totals = `${passes} passed, ${failures} failed`;
  if (format === 'json') note(totals);
  else await print(totals);
  if (failures > 0) process.exitCode = 1;
}

async function printScenario({ name, place, told, faults }: ScenarioResult, format: string): Promise<void> {
  const passed = faults.length === 0;
  const why = faults.flatMap(({ text, causes }) => [`${place}: ${text}`, ...causes.map((line) => `  ${line}`)]);
  if (format === 'json') return printJson({ scenario: name, passed, place, told, why });
  await print(`${passed ? 'ok  ' : 'FAIL'}  scenario: ${name}`);
  for (const line of why) await print(`      ${line}`);
}

function failureLines(
  linked: LinkedRule,
  { entries, ...test }: TestCase,
  rules: Rule[],
  detector: OfflineDetector,
): string[] {
  const last = entries.reduce((latest, entry) => (entry.at >= latest.at ? entry : latest));
  const detail = detector.explainer(linked.rule.id)?.(last);
  const why = rules.flatMap((rule) => {
    if (rule.kind !== 'event') return [];
    const explain = explainer(rule.detection);
    const steps = entries.map(({ event }) => explain(event));
    if (steps.length === 1 && rules.length === 1) return steps.flatMap((step) => stepLines(step));
    const note = kindOf(rule) === 'single' ? '' : `, before ${traitsOf(rule).name} is applied`;
    return `${rule.name} matches ${steps.filter(({ holds }) => holds).length} of ${plural(steps.length, 'event')}${note}`;
  });
  if (linked.rule.kind === 'event' && explainer(linked.rule.detection)(last.event).holds) {
    const later = laterSteps(linked, last, !test.match, detail).flatMap((step) => stepLines(step));
    why.push(...(later.length > 0 && entries.length > 1 ? ['For the last event:'] : []), ...later);
  }
  const verdict = test.match ? 'expected a match, and there was none' : 'expected no match, and there was one';
  return [
    `FAIL  ${linked.rule.name}: ${test.name}`,
    ...[`${test.place}: ${verdict}`, ...why].map((line) => `      ${line}`),
  ];
}
