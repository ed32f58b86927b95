import { z } from 'zod';
import { DURATION } from '../lib/time';
import { duration } from './schema-values';

/** An event as a rule's test or a scenario writes it. */
export const testEvent = z.looseObject({
  after: z.string().regex(DURATION, 'write a length of time such as 5m').optional().describe("From the test's start."),
  repeat: z.int().min(1).max(10_000).optional().describe('Copies of the event, with {n} in its text as their number.'),
  // Any other value is the event's own field of that name.
  every: z.unknown().optional().describe('With repeat: the time from one copy to the next, such as 4h.'),
});

export const testEnd = duration
  .optional()
  .describe("From the test's start to the end of its log. Default: to its last event.");

export const scenario = z
  .strictObject({
    name: z.string().min(1).describe('What must stay true, such as "A deleted audit export pages".'),
    events: z.array(testEvent).min(1).describe("Written as in a rule's test."),
    until: testEnd,
    to: z.array(z.string()).default([]).describe('Destinations that must all be told. An escalation does not count.'),
    notTo: z.array(z.string()).default([]).describe('Destinations of which none may be told.'),
  })
  .refine(({ to, notTo }) => to.length + notTo.length > 0, 'checks nothing. Give it to, notTo or both')
  .refine(({ to, notTo }) => !to.some((name) => notTo.includes(name)), {
    path: ['notTo'],
    error: 'names a destination that is also in to, so this can never pass. Remove one of the two',
  });

export type Scenario = z.output<typeof scenario>;
