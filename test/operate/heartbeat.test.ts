import { HOUR, MINUTE } from '../../src/lib/time';
import { LocalHeartbeat } from '../../src/operate/heartbeat';
import { forThisTest } from '../support/cli';
import { type Pipeline, startPipeline } from '../support/pipeline';
import { startService } from '../support/services/server';

async function watch() {
  const monitor = forThisTest(await startService(() => ({ status: 200 })));
  const p = await startPipeline({ config: { alarms: { heartbeatUrl: monitor.url, silentLogAfter: '5h' } } });
  const heartbeat = new LocalHeartbeat(p);
  /** How many heartbeats so many minutes bring. */
  async function beatsIn(minutes: number, { sends = true } = {}) {
    const before = monitor.requests.length;
    for (let n = 0; n < minutes; n++) {
      p.clock.advance(MINUTE);
      await heartbeat.afterPoll(await p.poll());
      if (sends) await heartbeat.afterSend(await p.send());
    }
    return monitor.requests.length - before;
  }
  expect(await beatsIn(2)).toBe(2);
  return { p, beatsIn };
}

const refuse = (p: Pipeline, permanent: boolean) => {
  p.happen('delete_member');
  p.refuse = () => ({ sent: false, error: 'no_service', permanent });
};

test.each<[string, (p: Pipeline) => unknown, (p: Pipeline) => unknown]>([
  ['Slack refuses an alert', (p) => refuse(p, true), (p) => ((p.refuse = () => undefined), p.clock.advance(HOUR))],
  ['Devin refuses the key', (p) => (p.devin.apiKey = 'cog_other'), (p) => (process.env.KEY = p.devin.apiKey)],
  ['the log is silent', (p) => p.clock.advance(6 * HOUR), (p) => p.happen('login')],
])('the heartbeat of watch stops while %s', async (_, spoil, fix) => {
  const { p, beatsIn } = await watch();
  spoil(p);
  await beatsIn(1);
  expect(await beatsIn(3)).toBe(0);
  fix(p);
  await beatsIn(1);
  expect(await beatsIn(2)).toBe(2);
});

test('it outlasts a short outage of a destination, and not a long one', async () => {
  const { p, beatsIn } = await watch();
  refuse(p, false);
  expect(await beatsIn(3)).toBe(3);
  p.clock.advance(2 * HOUR);
  expect(await beatsIn(3)).toBe(0);
});

test('it stops when the notifier has stopped', async () => {
  const { beatsIn } = await watch();
  expect(await beatsIn(15, { sends: false })).toBe(10);
});
