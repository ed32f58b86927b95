import { V2_PATHS } from '../../../src/adapters/devin/v2';
import { problem } from '../../support/devin/reply';
import { startPipeline } from '../../support/pipeline';
import { type Rig, startRig } from './rig';

const { newer, older } = V2_PATHS;

async function pathsOfAPoll(rig: Rig) {
  rig.p.devin.requests.length = 0;
  await rig.tick();
  return [...new Set(rig.p.devin.requests.map(({ pathname }) => pathname))];
}

test.each([
  ['both', newer],
  ['enterprise', newer],
  ['plain', older],
] as const)('where v2 has %s paths, a new install keeps to %s', async (v2Path, path) => {
  const rig = await startRig('v2', { quirks: { v2Path } });
  rig.p.devin.quirks.v2Path = 'both';
  expect(await pathsOfAPoll(rig)).toEqual([path]);
});

test('an install that polled before paths were stored keeps the older, until that is gone', async () => {
  const rig = await startRig('v2');
  await rig.editState((state) => delete state.v2Path);
  expect(await pathsOfAPoll(rig)).toEqual([older]);
  rig.p.devin.intercept = ({ pathname }) => (pathname === older ? problem(410) : undefined);
  expect([await pathsOfAPoll(rig), await pathsOfAPoll(rig)]).toEqual([[older, newer], [newer]]);
});

test('one 404 does not move an install to the older path for good', async () => {
  const rig = await startRig('v2');
  rig.p.devin.quirks.v2Path = 'plain';
  await rig.tick();
  rig.p.devin.quirks.v2Path = 'both';
  expect(await pathsOfAPoll(rig)).toEqual([newer]);
});

test("a new install's key may be good for only the older path, and an error names both", async () => {
  const p = await startPipeline({ config: { devin: { api: 'v2' } }, rules: [] });
  p.devin.intercept = () => problem(410);
  expect((await p.poll()).error).toContain(`${newer} and ${older}`);
  p.devin.intercept = ({ pathname }) => (pathname === newer ? problem(403) : undefined);
  expect((await p.poll()).outcome).toBe('caught-up');
});
