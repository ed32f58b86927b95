import { createServer, type IncomingMessage, request as forward } from 'node:http';
import { listen } from '../listen';
import { arnOf, isAllowed, type Statement } from './template';

export interface AwsCall {
  /** The access key id: a function's name, a holder of a policy such as `reader`, or `administrator`. */
  caller: string;
  /** As IAM names it, such as `dynamodb:PutItem`. */
  action: string;
  resource: string;
  allowed: boolean;
  /** The request's JSON or form, for counting units. */
  input: any;
  bytesIn: number;
  bytesOut: number;
}

/** The action and resource that IAM would judge. */
function classify(
  service: string,
  request: IncomingMessage,
  body: Buffer,
): Pick<AwsCall, 'action' | 'resource' | 'input'> {
  const path = decodeURIComponent(request.url!.split('?')[0]);
  if (service === 'lambda') {
    return { action: 'lambda:InvokeFunction', resource: arnOf(service, `function:${path.split('/')[3]}`), input: {} };
  }
  if (service === 's3') {
    const object = path.replace(/^\/|\/$/g, '');
    const verb = { GET: 'Get', HEAD: 'Get', PUT: 'Put', DELETE: 'Delete' }[request.method!];
    const action = object.includes('/') ? `s3:${verb}Object` : 's3:ListBucket';
    return { action, resource: `arn:aws:s3:::${object}`, input: {} };
  }

  const target = request.headers['x-amz-target'] as string | undefined;
  const input = target ? JSON.parse(body.toString()) : Object.fromEntries(new URLSearchParams(body.toString()));
  const named = (name: string, resource: string) => (name.startsWith('arn:') ? name : arnOf(service, resource));
  const table = () => input.TableName ?? Object.keys(input.RequestItems)[0];
  const bus = () => input.Name ?? input.Entries[0].EventBusName;
  const resources: Record<string, () => string> = {
    cloudformation: () => arnOf(service, `stack/${input.StackName}/id`),
    dynamodb: () => arnOf(service, `table/${table()}${input.IndexName ? `/index/${input.IndexName}` : ''}`),
    events: () => named(bus(), `event-bus/${bus()}`),
    monitoring: () => (input.AlarmNames ? arnOf('cloudwatch', `alarm:${input.AlarmNames[0]}`) : '*'),
    secretsmanager: () => named(input.SecretId ?? input.Name, `secret:${input.SecretId ?? input.Name}-AbCdEf`),
    sns: () => input.TopicArn ?? '*',
    ssm: () => (input.Name ? named(input.Name, `parameter/${input.Name.replace(/^\//, '')}`) : '*'),
  };
  const action = `${service === 'monitoring' ? 'cloudwatch' : service}:${target?.split('.').pop() ?? input.Action}`;
  return { action, resource: resources[service]?.() ?? '*', input };
}

/**
 * One endpoint in front of every AWS service. It records each call, and refuses what the caller's policy does not
 * allow. A caller with no entry in `rights` may do anything.
 */
export async function startGateway(urlOf: (service: string) => string, rights: Record<string, Statement[]>) {
  const calls: AwsCall[] = [];
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const [, caller, service] = /Credential=([^/]+)\/\d+\/[^/]+\/([^/]+)/.exec(request.headers.authorization ?? '')!;
    const { action, resource, input } = classify(service, request, body);
    // AWS answers GetCallerIdentity whatever the policy says.
    const allowed =
      action === 'sts:GetCallerIdentity' || !rights[caller] || isAllowed(rights[caller], action, resource);
    const call = { caller, action, resource, allowed, input, bytesIn: body.length, bytesOut: 0 };
    calls.push(call);

    if (!allowed) {
      const message = `${caller} is not authorized to perform ${action} on ${resource}`;
      const error = `<Error><Code>AccessDenied</Code><Message>${message}</Message></Error>`;
      const json = request.headers['x-amz-target'] || service === 'lambda';
      const xml = service === 's3' ? error : `<ErrorResponse>${error}</ErrorResponse>`;
      return response.writeHead(403).end(json ? JSON.stringify({ __type: 'AccessDeniedException', message }) : xml);
    }
    const { expect, ...headers } = request.headers;
    if (!urlOf(service)) return response.writeHead(400).end();
    forward(urlOf(service) + request.url, { method: request.method, headers, agent: false }, (answer) => {
      answer.on('data', (chunk) => (call.bytesOut += chunk.length));
      answer.pipe(response.writeHead(answer.statusCode!, { ...answer.headers, connection: 'keep-alive' }));
    })
      .on('error', () => response.destroy())
      .end(body);
  });
  return { ...(await listen(server)), calls };
}
