import { startLocalStack } from '../test/support/aws/local-stack';

const [IDLE_TARGET, PAGE_TARGET] = [7, 6];

export default async function benchmark({ quick }: { quick: boolean }) {
  const stack = await startLocalStack();
  async function requestsInAMinute(actions: string[] = []): Promise<number> {
    const at = stack.clock.now();
    actions.forEach((action, n) => stack.devin.add({ action, at: at + n * 100, user_email: `user-${n}@example.com` }));
    stack.calls.length = 0;
    await stack.minute();
    return stack.calls.length;
  }

  const routine = Array.from(
    { length: 200 },
    (_, n) => ['send_message', 'search_query', 'login', 'sleep_session'][n % 4],
  );
  await requestsInAMinute();
  const idle = [];
  for (let minute = 0; minute < (quick ? 20 : 150); minute++) idle.push(await requestsInAMinute());
  const usual = idle.toSorted((a, b) => a - b)[idle.length >> 1];
  // The first page teaches the first-seen rules these actions.
  const pages = [];
  for (let page = 0; page < 4; page++) pages.push((await requestsInAMinute(routine)) - usual);
  await stack.close();

  const more = pages.toSorted((a, b) => a - b)[1];
  return [
    {
      what: 'AWS requests in an idle minute',
      measured: `${usual} as a rule, ${Math.max(...idle)} at most in ${idle.length} minutes`,
      target: `at most ${IDLE_TARGET}`,
      met: Math.max(...idle) <= IDLE_TARGET,
    },
    {
      what: 'More for a 200-event page with no match',
      measured: `${more} (four pages: ${pages.join(', ')})`,
      target: `at most ${PAGE_TARGET}`,
      met: more <= PAGE_TARGET,
    },
  ];
}
