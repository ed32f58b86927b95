import { Directory, involves } from '../../../src/operate/archive/person';
import { anEntry } from '../../support/archive';

const BOB = { actor: 'bob@example.com', user_id: 'user_2' };
const ROBOT = { actor: '', user_id: null, service_user_name: 'ci' };

const LOG = [
  { audit_log_id: 'target', ...BOB, target_user_id: 'user_1' },
  { audit_log_id: 'actor' },
  { audit_log_id: 'second id', user_id: 'sso|ada' },
  { audit_log_id: 'no id', user_id: null, actor: 'Ada@Example.com' },
  { audit_log_id: 'displaced', ...BOB, data: { user_id: 'sso|ada' } },
  { audit_log_id: 'listed', ...BOB, member_emails: ['eve@example.com', 'ada@example.com'] },
  { audit_log_id: 'longer id', ...BOB, target_user_id: 'user_10' },
  { audit_log_id: 'not a person', ...BOB, secret_key: 'user_1' },
  { audit_log_id: 'robot 1', ...ROBOT, service_user_id: 'service_1' },
  { audit_log_id: 'robot 2', ...ROBOT, service_user_id: 'service_2' },
].map(anEntry);

const ADA = ['target', 'actor', 'second id', 'no id', 'displaced', 'listed'];

async function* batches() {
  yield LOG;
}

test.each([
  [' ADA@example.com', ADA],
  ['user_1', ADA],
  ['sso|ada', ADA],
  ['ci', ['robot 1', 'robot 2']],
  ['service_1', ['robot 1']],
  ['nobody@example.com', []],
])('"%s" is found as actor and as target, under each of their names', async (who, ids) => {
  const directory = new Directory();
  await directory.addAll(batches());
  const names = directory.namesOf(who);
  expect(LOG.filter(({ event }) => involves(event, names)).map(({ event }) => event.audit_log_id)).toEqual(ids);
});
