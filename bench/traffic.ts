import { ordinaryActivity } from '../src/operate/demo/company';
import { engineer } from '../src/operate/demo/people';
import { pick, randomHex, seededRandom } from '../src/operate/demo/random';
import type { SimulatedEvent } from '../src/operate/demo/simulated-event';

const EVENTS_A_USER_A_DAY = 20;

/** Lays a simulated company's events evenly over any stretch of time, at this rate. */
export function steadyTraffic(eventsADay: number, keep = (_event: SimulatedEvent) => true) {
  const stream = ordinaryActivity({
    users: eventsADay / EVENTS_A_USER_A_DAY,
    from: Date.parse('2026-03-02T08:00:00Z'),
  });
  const stepMs = 86_400_000 / eventsADay;
  return function* between(from: number, to: number): Generator<SimulatedEvent> {
    for (let at = Math.ceil(from / stepMs) * stepMs; at < to; at += stepMs) {
      let event: SimulatedEvent;
      do event = stream.next().value;
      while (!keep(event));
      yield { ...event, at: Math.floor(at) };
    }
  };
}

let serial = 0;

/** An event that raises an alert of its own, at a level that every destination hears. */
export function alarming(at: number): SimulatedEvent {
  const user = `actor-${++serial}`;
  return { action: 'delete_org', at, user_id: user, user_email: `${user}@example.com`, data: { org_name: 'payments' } };
}

const OTHER_USE = [
  'send_message',
  'send_message',
  'send_message',
  'search_query',
  'sleep_session',
  'terminate_session',
];

/** 500 people at work through a month, oldest first. One event in seven starts a session, which rules must hold on to. */
export function* busyMonth(count: number): Generator<SimulatedEvent> {
  const random = seededRandom(1);
  const people = Array.from({ length: 500 }, (_, index) => engineer(index));
  const from = Date.parse('2026-01-05');
  for (let index = 0; index < count; index++) {
    const action = random() < 1 / 7 ? 'create_session' : pick(random, OTHER_USE);
    const session_id = `devin-${randomHex(random)}${randomHex(random)}${randomHex(random).slice(4)}`;
    const data =
      action === 'search_query' ? {} : { session_id, ...(action !== 'create_session' && { privacy_mode: false }) };
    const at = from + Math.floor(((index + random()) * 30 * 86_400_000) / count);
    yield { id: `audit-${randomHex(random)}${randomHex(random)}`, action, at, ...pick(random, people), data };
  }
}
