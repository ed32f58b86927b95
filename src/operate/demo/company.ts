import { floorTo, HOUR } from '../../lib/time';
import { AUTOMATIONS, type Habit, HABITS, type Scene } from './habits';
import { engineer, person } from './people';
import { between, pick, randomHex, seededRandom } from './random';
import type { SimulatedEvent } from './simulated-event';

export interface CompanyOptions {
  /** Each makes about 140 events a week. */
  users: number;
  /** In milliseconds. With no `to`, the stream has no end. */
  from: number;
  to?: number;
  seed?: number;
}

/** The share of a working day's activity that falls in this hour. The office keeps UTC. */
function shareOfDay(hourStart: number): number {
  const date = new Date(hourStart);
  const weekend = date.getUTCDay() % 6 === 0;
  const inOffice = date.getUTCHours() >= 8 && date.getUTCHours() < 18;
  return inOffice && !weekend ? 0.093 : 0.005;
}

/** A company's ordinary use of Devin, oldest first. It is made an hour at a time, so any length fits in memory. */
export function* ordinaryActivity({ users, from, to = Infinity, seed = 1 }: CompanyOptions): Generator<SimulatedEvent> {
  const random = seededRandom(seed);
  const staff = Array.from({ length: users }, (_, index) => engineer(index));
  const admins = Array.from({ length: Math.ceil(users / 70) }, (_, index) => person(`it-admin-${index + 1}`));
  let hired = users;
  let time = 0;
  let pending: SimulatedEvent[] = [];

  const scene: Scene = {
    random,
    act(who, action, data, pauseMs = 0) {
      pending.push({ id: `audit-${randomHex(random)}${randomHex(random)}`, action, at: time, ...who, data });
      time += between(random, pauseMs / 10, pauseMs);
    },
    anyone: () => pick(random, staff),
    admin: () => pick(random, admins),
    hire() {
      staff.push(engineer(hired++));
      return staff.at(-1)!;
    },
    dismiss() {
      if (staff.length === 1) scene.hire();
      const leaver = staff.splice(between(random, 0, staff.length - 1), 1)[0]!;
      // The hour's other habits have been played already, and may have given the leaver work for later in it.
      pending = pending.filter(({ user_id, at }) => user_id !== leaver.user_id || at <= time);
      return leaver;
    },
  };

  function playHour(hourStart: number, habits: Habit[], share: number): void {
    for (const [perDay, play] of habits) {
      // Exponential gaps: each habit is a Poisson process.
      const gap = (): number => (-Math.log(1 - random()) * HOUR) / (perDay * users * share);
      for (let offset = gap(); offset < HOUR; offset += gap()) {
        time = hourStart + Math.floor(offset);
        play(scene);
      }
    }
  }

  for (let hour = floorTo(from, HOUR); hour < to; hour += HOUR) {
    playHour(hour, HABITS, shareOfDay(hour));
    playHour(hour, AUTOMATIONS, 1 / 24);
    const end = Math.min(hour + HOUR, to);
    yield* pending.filter(({ at }) => at >= from && at < end).sort((a, b) => a.at - b.at);
    pending = pending.filter(({ at }) => at >= end);
  }
}
