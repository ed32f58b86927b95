import { createRequire } from 'node:module';
import { PROXY_SECRET_FILE } from '../../src/adapters/aws/settings';
import type { Config } from '../../src/config/schema';
import type { SecretRef } from '../../src/config/schema-values';
import type { Secrets } from '../../src/config/secrets';
import { messageOf } from '../../src/lib/errors';
import { ProxyError } from '../../src/lib/http';
import { type Proxies, proxiesIn, type Proxy } from '../../src/lib/proxy';

function readUrl(ref: SecretRef, fresh: boolean): Promise<string> {
  const { secrets } = createRequire(__filename)(`./${PROXY_SECRET_FILE}`) as { secrets: Secrets };
  return secrets.read(ref, { fresh }).catch((error: unknown) => {
    const need = 'It is read without the proxy, so the function needs a VPC endpoint or another way to AWS.';
    throw new ProxyError(`aws.proxy.url: ${messageOf(error)} ${need}`);
  });
}

/** The config's proxy, or else any that a platform team put in the function's environment. */
export function proxiesOf({ proxy }: Config['aws']): Proxies {
  if (!proxy) return proxiesIn(process.env);
  const { url, noProxy = [] } = proxy;
  const both: Proxy = {
    setting: 'aws.proxy.url',
    url: (fresh) => (typeof url === 'string' ? url : readUrl(url, fresh)),
  };
  return { http: both, https: both, noProxy };
}
