import type { Command } from 'commander';
import { DEFAULT_STATE, isState } from '../../adapters/local/folder';
import { uniqueBy } from '../../lib/lists';
import { plural } from '../../lib/text';
import { describeCaveat, describeProblem } from '../../model/health-text';
import { checkConfig } from '../../operate/doctor/config';
import { type CheckResult, failure, warning } from '../../operate/doctor/result';
import { unreadableHealth } from '../../operate/status';
import { healthOf, type Install } from '../install/install';
import { withInstall } from '../install/open';
import { formatOption, type StateOptions, withState } from '../options';
import { note, printJson, printRows, suggest } from '../output';

type DoctorOptions = StateOptions & { format: string };

export function register(program: Command): void {
  withState(program.command('doctor'))
    .description('check the config, the rules, the key, every destination and all that status does; it sends nothing')
    .addOption(formatOption())
    .action((options: DoctorOptions) =>
      withInstall(options, (install) => doctor(install, options), { stateless: true }),
    );
}

async function doctor(install: Install, { state = DEFAULT_STATE, format }: DoctorOptions): Promise<void> {
  const [config, rules] = [await install.config(), await install.rules()];
  // Before the first `watch` there is no state, and `doctor` makes none.
  const hasState = install.outputs !== undefined || isState(state);
  // The checks come first, since one that passes may clear a trouble.
  const checks = await install.diagnose();
  const health = hasState ? await checkHealth(install) : [];
  const shape = hasState ? await install.store.shape.read().catch(() => undefined) : undefined;
  const findings = uniqueBy(
    [...checkConfig(config, rules, shape?.value), ...checks, ...health],
    ({ subject, text }) => subject + text,
  );
  if (format === 'json') for (const finding of findings) await printJson(finding);
  else
    await printRows(
      findings.map(({ result, subject, text }) => [result === 'failed' ? 'FAILED' : result, subject, text]),
    );

  const failures = findings.filter(({ result }) => result === 'failed').length;
  const from = install.outputs ? "from the stack's functions" : 'from this machine';
  if (failures > 0) process.exitCode = 1;
  note(
    failures > 0
      ? `${plural(failures, 'check')} failed ${from}.`
      : `No check failed ${from}. Only a message proves a destination, and ${suggest('test-alert', install)} sends one.`,
  );
}

/** What `status` would say. A new install that has yet to poll is no failure: `doctor` is what comes first. */
async function checkHealth(install: Install): Promise<CheckResult[]> {
  const { problems, caveats } = await healthOf(install).catch(unreadableHealth);
  const subjects = { blind: 'coverage', silence: 'silence', 'record-only': 'config', 'record-only-rules': 'config' };
  return [
    ...caveats.flatMap((caveat) => describeCaveat(caveat).map((text) => warning(subjects[caveat.kind], text))),
    ...problems.map((problem) =>
      (problem.kind === 'never-polled' ? warning : failure)('status', describeProblem(problem, install.target)),
    ),
  ];
}
