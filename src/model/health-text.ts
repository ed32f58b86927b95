import { plural, readableTime } from '../lib/text';
import { formatDuration, iso } from '../lib/time';
import type { Backlog, Caveat, Problem } from './health';
import { blindWarnings } from './log-shape/suggest';
import { matchersText } from './silence';
import type { Gap } from './stored/collector';

const IS_RUNNING = 'Check that `devin-alerts watch` or the collector is running.';

/** One line with the way out. `target` aims the commands in it at a stack or a state, such as `--stack NAME`. */
export function describeProblem(problem: Problem, target = ''): string {
  // Stored errors name commands too, and whoever stored them could not know the target.
  const aimed = (_: string, words: string): string => `\`devin-alerts ${words} ${target}\``;
  const line = wordsFor(problem);
  return target ? line.replace(/`(?:devin-alerts )?((?:redrive|status|search)(?: --dismiss)?)`/g, aimed) : line;
}

function wordsFor(problem: Problem): string {
  switch (problem.kind) {
    case 'never-polled':
      return `No poll has finished yet. ${IS_RUNNING}`;
    case 'poll-failed':
      return `The last poll failed, ${formatDuration(problem.agoMs)} ago: ${problem.error}`;
    case 'polling-stopped':
      return `No poll for ${formatDuration(problem.forMs)}. ${IS_RUNNING}`;
    case 'behind':
      return `Reading is ${formatDuration(problem.byMs)} behind. A backlog drains by itself.`;
    case 'gap':
      return `Events may be missing from ${iso(problem.gap.from)} to ${iso(problem.gap.to)}: ${explainGap(problem.gap)}, or accept the gap with \`devin-alerts redrive --dismiss\`.`;
    case 'archive-failing':
      return `The archive has been failing since ${iso(problem.since)} (${problem.error}). Alerts go on, and events wait in the table until it works. Fix it, or set archive.enabled to false to give them up.`;
    case 'detector-dying':
      return `The detector has been crashing since ${iso(problem.since)} (${problem.error}). Events${problem.actions.length > 0 ? ` of ${problem.actions.join(', ')}` : ''} wait to be tried one at a time, so they may alert late. Read its log, and fix the rule.`;
    case 'clock-skew':
      return `This host's clock is ${formatDuration(Math.abs(problem.aheadMs))} ${problem.aheadMs > 0 ? 'ahead of' : 'behind'} the time in Devin's replies. Events are still read at once, but alerts carry the host's time. Set its clock right, or that of a proxy in between.`;
    case 'log-silent':
      return `Devin has shown no event for ${formatDuration(problem.forMs)}. Check that the key sees the whole enterprise, or raise alarms.silentLogAfter.`;
    case 'trouble':
      return problem.message;
    case 'more':
      return `${plural(problem.count, `more ${problem.of} is`, `more ${problem.of}s are`)} stored.`;
    case 'undelivered':
      return describeBacklog(problem.backlog);
    case 'message-failing':
      return `The ${problem.what} to ${problem.destination} is failing: ${problem.error}`;
    case 'needs-restart':
      return 'changed' in problem.staleness
        ? `The running \`watch\` has not taken up a change to ${problem.staleness.changed.join(', ')}. Restart it; until then, this describes what it runs.`
        : `The running \`watch\` keeps its earlier config, and would not start again: ${problem.staleness.error}`;
    case 'alarm':
      return problem.state === 'ALARM'
        ? `The alarm "${problem.title}" is raised. See its entry in docs/runbook.md.`
        : `The alarm "${problem.title}" no longer exists. Check the stack for drift.`;
    case 'unreadable':
      return `Cannot read the ${problem.what} (${problem.error}). On a stack, check that you have the reader policy.`;
  }
}

/** Why Devin would not show it, and what may help. */
export function explainGap({ reason = 'cut', error }: Gap): string {
  if (reason === 'cut')
    return "Devin's reply may have been cut, and the window cannot narrow. Use devin.api v3, which pages";
  if (reason === 'too-large')
    return "Devin's reply is too large to read, however few events we ask for. Look at that time in Devin";
  return `requests for that time keep failing, while others work (${error}). Tell Devin's support`;
}

function describeBacklog({ destination, state, count, error = 'It is being retried.' }: Backlog): string {
  const these = `${plural(count, 'delivery', 'deliveries')} to ${destination} ${count === 1 ? 'is' : 'are'} ${state}`;
  if (state === 'failing') return `${these}: ${error} Once it is fixed, \`devin-alerts redrive\` sends at once.`;
  return `${these}. Check that \`devin-alerts watch\` or the notifier is running.`;
}

export function describeCaveat(caveat: Caveat): string[] {
  if (caveat.kind === 'blind') return blindWarnings(caveat.rules);
  if (caveat.kind === 'record-only')
    return ['recordOnly is on, so no alert is sent. Turn it off when the rules have settled.'];
  if (caveat.kind === 'record-only-rules')
    return [`Alerts of ${caveat.rules.join(', ')} are stored and not sent (rules.recordOnly).`];
  const { id, expires_at, author, reason } = caveat.silence;
  return [
    `The silence ${id} holds back ${matchersText(caveat.silence)} until ${readableTime(expires_at)} UTC (${author}: ${reason}).`,
  ];
}
