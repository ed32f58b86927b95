import { fillTemplate } from '../../../src/pipeline/detect/template';

test.each([
  ['{actor} or {actor|Someone}[ by {actor}]', 'unknown or Someone'],
  ["Look: devin-alerts search --user '{actor}'", ''],
  ["Run `devin-alerts search --where 'repo={repo}'`.", ''],
  [
    "Ask {actor}: devin-alerts search[ --user '{actor}'] --where 'id={$session}'",
    "Ask unknown: devin-alerts search --where 'id=s1'",
  ],
  ["named '{repo}'", "named 'unknown'"],
  ['{$role} ({$guardrail|none})', 'Admin, Member (none)'],
])('with no actor, the template %s reads "%s"', (template, text) => {
  const roles = ['Admin', 'Member'].map((role_name) => ({ role_id: 'r', role_name }));
  expect(fillTemplate(template, [{ actor: 'unknown', session: { id: 's1' }, roles, guardrail: {} }])).toBe(text);
});
