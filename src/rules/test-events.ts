import type { LoadedConfig } from '../config/load';
import { mapText } from '../lib/json';
import { DAY, durationMs, iso } from '../lib/time';
import type { Path, SourceDocument } from '../lib/yaml/document';
import type { LogEntry } from '../model/event';
import { createNormalizer, isBadRecord } from '../model/normalize';
import { refuse, type RuleSource } from './parse';
import type { RuleTest } from './schema';

/** A Monday at noon, UTC. */
const START = Date.parse('2026-01-05T12:00:00Z');
const USER_FIELDS = ['user_email', 'user_id', 'service_user_name', 'service_user_id'];
const MAX_EVENTS = 100_000;
const MAX_SPAN_MS = 36_500 * DAY;

export interface TestLog {
  /** The log that a test or a scenario describes, as the collector would hand it over. */
  entries: LogEntry[];
  /** When that log ends, if later than its last event. */
  endAt?: number;
}

export interface TestCase extends TestLog {
  name: string;
  match: boolean;
  place: string;
}

export function testsOfRule({ tests, document }: RuleSource): TestCase[] {
  return tests.map((test, index) => {
    const path = ['alert', 'tests', index];
    return { name: test.name, match: test.match, place: document.locate(path), ...logOf(document, test, path) };
  });
}

export function logOfScenario(loaded: LoadedConfig, index: number): TestLog {
  return logOf(loaded, loaded.scenarios?.[index] ?? {}, ['scenarios', index]);
}

function logOf(
  document: Pick<SourceDocument, 'locate'>,
  test: Pick<RuleTest, 'event' | 'events' | 'until'>,
  path: Path,
): TestLog {
  const normalize = createNormalizer();
  const entries: LogEntry[] = [];
  for (const [index, { after = '0s', repeat = 1, ...fields }] of (test.events ?? [test.event ?? {}]).entries()) {
    const at = test.events ? [...path, 'events', index] : [...path, 'event'];
    if (entries.length + repeat > MAX_EVENTS) refuse(document, at, 'a test may have at most 100,000 events.');
    const { actor = 'ada@example.com', ...given } = fields;
    const everyMs = (repeat > 1 && typeof given.every === 'string' && durationMs(given.every)) || 0;
    if (everyMs > 0) delete given.every;
    if (everyMs * repeat > MAX_SPAN_MS) refuse(document, at, 'these copies span more than 100 years. Lower every.');
    const user = USER_FIELDS.some((field) => field in given) ? {} : { user_email: actor };
    for (let n = 1; n <= repeat; n++) {
      const audit_log_id = `test-${String(entries.length + 1).padStart(6, '0')}`;
      const record = {
        audit_log_id,
        created_at: iso(START + durationMs(after) + (n - 1) * everyMs),
        ...user,
        ...given,
      };
      const entry = normalize(mapText(record, (text) => text.replaceAll('{n}', String(n))));
      if (isBadRecord(entry)) refuse(document, at, `Devin could not have logged this event: ${entry.reason}.`);
      entries.push(entry);
    }
  }
  return { entries, endAt: test.until === undefined ? undefined : START + durationMs(test.until) };
}
