import type { DevinAuditAlertsProps } from '../../../infra';
import { serve, SimulatedDevin } from '../devin/devin';
import { startDynalite } from '../dynalite';
import { startS3 } from '../s3';
import { startEventBridge } from '../services/eventbridge';
import { startService } from '../services/server';
import { startSlack } from '../services/slack';
import { startSns } from '../services/sns';
import { runStack } from './run-stack';
import { STACK, synthesize } from './synth';
import type { ResolvedTemplate } from './template';

/** Secrets Manager and SSM's parameters, by name. */
function startSecrets(values: Record<string, string>) {
  return startService(({ body }) => {
    const { SecretId, Name } = JSON.parse(body);
    const value = values[SecretId ?? Name];
    if (!value) return { status: 400, body: { __type: SecretId ? 'ResourceNotFoundException' : 'ParameterNotFound' } };
    return { status: 200, body: SecretId ? { SecretString: value } : { Parameter: { Value: value } } };
  });
}

/** DescribeStacks, for this one stack. */
function startCloudFormation(name: string, { outputs }: ResolvedTemplate) {
  const members = Object.entries(outputs).map(
    ([key, value]) => `<member><OutputKey>${key}</OutputKey><OutputValue>${value}</OutputValue></member>`,
  );
  const stacks = `<Stacks><member><Outputs>${members.join('')}</Outputs></member></Stacks>`;
  return startService(({ body }) =>
    new URLSearchParams(body).get('StackName') === name
      ? {
          status: 200,
          body: `<DescribeStacksResponse><DescribeStacksResult>${stacks}</DescribeStacksResult></DescribeStacksResponse>`,
        }
      : { status: 400, body: '<ErrorResponse><Error><Code>ValidationError</Code></Error></ErrorResponse>' },
  );
}

/** Runs a synthesized stack's functions, with a local server for each AWS service that they call. */
export async function startServices(
  { name, template, outdir }: { name: string; template: ResolvedTemplate; outdir: string },
  secrets: Record<string, string>,
  wayTo?: (url: string) => Promise<string>,
) {
  const secretStore = await startSecrets(secrets);
  const services = {
    cloudformation: await startCloudFormation(name, template),
    dynamodb: await startDynalite(),
    events: await startEventBridge(),
    monitoring: await startService(({ body }) => {
      const { AlarmNames = [] } = JSON.parse(body);
      const MetricAlarms = AlarmNames.map((AlarmName: string) => ({ AlarmName, StateValue: 'OK' }));
      return { status: 200, body: { MetricAlarms } };
    }),
    s3: await startS3(),
    secretsmanager: secretStore,
    sns: await startSns(),
    ssm: secretStore,
  };
  const table = await services.dynamodb.newTable(template.one('DynamoDB::Table').name);
  const stack = await runStack({
    template,
    outdir,
    wayTo,
    urlOf: (service) => services[service as keyof typeof services]?.url,
  });
  return {
    ...stack,
    table,
    sns: services.sns,
    s3: services.s3,
    eventBridge: services.events,
    async close() {
      await stack.close();
      await Promise.all([...new Set(Object.values(services))].map((each) => each.close()));
    },
  };
}

type Defaults = Required<Pick<DevinAuditAlertsProps, 'devin' | 'destinations'>>;

/**
 * An install as synthesized, running on local servers that need nothing but npm. By default it has the built-in rules,
 * a Slack webhook and an email destination; `configure` returns other props. The stack's name is `Security`.
 * `wayTo` gives the URL by which the functions reach a server.
 */
export async function startLocalStack(
  configure: (defaults: Defaults, slack: Awaited<ReturnType<typeof startSlack>>) => DevinAuditAlertsProps = (
    defaults,
  ) => defaults,
  wayTo = async (url: string) => url,
) {
  const devin = new SimulatedDevin({ clock: { now: () => stack.clock.now() } });
  const [devinServer, slack] = await Promise.all([serve(devin), startSlack()]);
  const defaults: Defaults = {
    devin: { url: await wayTo(devinServer.url), apiKey: { secret: 'devin-apikey' } },
    destinations: {
      security: { type: 'slack', webhookUrl: { parameter: '/alerts/slack' } },
      oncall: { type: 'email', to: ['oncall@example.com'] },
    },
  };
  const { template, outdir, remove } = synthesize(configure(defaults, { ...slack, apiUrl: await wayTo(slack.apiUrl) }));

  const secrets: Record<string, string> = {
    ...Object.fromEntries(
      template
        .all('SSM::Parameter')
        .flatMap(({ id, Name, Value }) => (id.startsWith('ActionsUrl') ? [[Name, Value]] : [])),
    ),
    'devin-apikey': devin.apiKey,
    '/alerts/slack': await wayTo(slack.webhookUrl),
  };
  const stack = await startServices({ name: STACK, template, outdir }, secrets, wayTo);

  return {
    ...stack,
    devin,
    slack,
    /** By name. Change one to rotate it. */
    secrets,
    async close() {
      await stack.close();
      await Promise.all([devinServer, slack].map((each) => each.close()));
      remove();
    },
  };
}

export type LocalStack = Awaited<ReturnType<typeof startLocalStack>>;
