import { type Answer, parseJson, startService } from './server';

export const TOPIC_ARN = 'arn:aws:sns:us-east-1:123456789012:security';

export interface Publish {
  topicArn: string;
  /** The region that the request was signed for. */
  region: string;
  subject: string;
  /** What an email subscriber reads. */
  email: string;
  /** What a queue or a function gets, parsed. */
  json: any;
  attributes: Record<string, string>;
}

export interface Subscription {
  endpoint: string;
  state: 'confirmed' | 'pending' | 'deleted';
}

const xml = (status: number, body: string): Answer => ({ status, body, headers: { 'content-type': 'text/xml' } });
const result = (action: string, inner: string) =>
  xml(200, `<${action}Response><${action}Result>${inner}</${action}Result></${action}Response>`);

export const snsError = (status: number, code: string, message = code) =>
  xml(
    status,
    `<ErrorResponse><Error><Type>Sender</Type><Code>${code}</Code><Message>${message}</Message></Error></ErrorResponse>`,
  );

/** SNS for the real SDK: set AWS_ENDPOINT_URL_SNS to `url`. With no list of topics, every topic exists. */
export async function startSns({ topics }: { topics?: string[] } = {}) {
  const published: Publish[] = [];
  const subscriptions: Record<string, Subscription[]> = {};

  function publish(form: URLSearchParams, topicArn: string, region: string): Answer {
    const subject = form.get('Subject') ?? '';
    const message = form.get('Message') ?? '';
    const attributes: Record<string, string> = {};
    for (let n = 1; form.has(`MessageAttributes.entry.${n}.Name`); n++) {
      attributes[form.get(`MessageAttributes.entry.${n}.Name`)!] =
        form.get(`MessageAttributes.entry.${n}.Value.StringValue`) ?? '';
    }
    const forms = form.get('MessageStructure') === 'json' ? parseJson(message) : { default: message };
    const valid =
      (!form.has('Subject') || /^\P{Cc}{1,99}$/u.test(subject)) &&
      Buffer.byteLength(message + Object.entries(attributes).flat().join('')) <= 256 * 1024 &&
      typeof forms?.default === 'string' &&
      Object.keys(attributes).length <= 10 &&
      Object.values(attributes).every(Boolean);
    if (!valid) return snsError(400, 'InvalidParameter');
    published.push({
      topicArn,
      region,
      subject,
      email: forms.email ?? forms.default,
      json: parseJson(forms.default),
      attributes,
    });
    return result('Publish', `<MessageId>${published.length}</MessageId>`);
  }

  function list(topicArn: string, start: number): Answer {
    const all = subscriptions[topicArn] ?? [{ endpoint: 'oncall@example.com', state: 'confirmed' }];
    const members = all.slice(start, start + 100).map(({ endpoint, state }) => {
      const arn = { confirmed: `${topicArn}:1`, pending: 'PendingConfirmation', deleted: 'Deleted' }[state];
      return `<member><SubscriptionArn>${arn}</SubscriptionArn><Protocol>${endpoint.includes('@') ? 'email' : 'https'}</Protocol><Endpoint>${endpoint}</Endpoint></member>`;
    });
    const next = all.length > start + 100 ? `<NextToken>${start + 100}</NextToken>` : '';
    return result('ListSubscriptionsByTopic', `<Subscriptions>${members.join('')}</Subscriptions>${next}`);
  }

  const service = await startService(({ body, headers }) => {
    const form = new URLSearchParams(body);
    const topicArn = form.get('TopicArn') ?? '';
    const region = headers.authorization?.split('/')[2] ?? '';
    if (region !== topicArn.split(':')[3]) return snsError(400, 'InvalidParameter');
    if (topics && !topics.includes(topicArn)) return snsError(404, 'NotFound');
    if (form.get('Action') === 'Publish') return publish(form, topicArn, region);
    if (form.get('Action') === 'ListSubscriptionsByTopic') return list(topicArn, Number(form.get('NextToken')));
    return snsError(400, 'InvalidAction');
  });
  /** `subscriptions` is by topic ARN. A topic with no entry has oncall@example.com, confirmed. */
  return { ...service, published, subscriptions };
}
