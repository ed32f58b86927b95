import { describeSecret, regionOf, SecretError, type Secrets, type StoredRef } from '../config/secrets';
import { awsFailure, awsTimeouts } from '../lib/http';
import { SECOND } from '../lib/time';

const FIX = 'Check --region and the AWS credentials.';
const optionsFor = (ref: StoredRef): object => ({ ...awsTimeouts(5 * SECOND, 15 * SECOND), ...regionOf(ref) });

/** The region that secrets would go to. It asks nothing of AWS. */
export async function awsRegion(): Promise<string> {
  const { SSMClient } = await import('@aws-sdk/client-ssm');
  return new SSMClient().config.region().catch(() => {
    throw new SecretError(
      'No AWS region is set, so secrets cannot be stored. Give --region, or use --store env to run on this machine only.',
    );
  });
}

/** Returns a warning if it could not learn which key the parameter had. */
async function putParameter(parameter: string, value: string, replace: boolean): Promise<string | void> {
  const { SSMClient, paginateDescribeParameters, PutParameterCommand } = await import('@aws-sdk/client-ssm');
  const client = new SSMClient(optionsFor({ parameter }));
  // A write takes no ARN. The ARN of /a/b ends in parameter/a/b, and that of a in parameter/a.
  const Name = parameter.replace(/^arn:.*?:parameter(\/(?!.*\/))?/, '');

  /** A write that names no key would move the parameter from a customer's key to AWS's own. */
  async function currentKey(): Promise<string | undefined> {
    const input = { ParameterFilters: [{ Key: 'Name', Values: [Name] }] };
    // SSM filters each page after it has cut it, so a page can be empty and still not be the last.
    for await (const { Parameters: [found] = [] } of paginateDescribeParameters({ client, pageSize: 50 }, input))
      if (found) return found.KeyId;
    return undefined;
  }

  let warning: string | undefined;
  const denied = (error: Error): undefined => {
    if (!error.name.startsWith('AccessDenied')) throw error;
    warning = `You may not call ssm:DescribeParameters, so ${Name} is now under AWS's own key, whichever it had. If it had a customer key, put that back with: aws ssm put-parameter --overwrite --type SecureString --name ${Name} --key-id KEY --value …`;
  };
  const KeyId = replace ? await currentKey().catch(denied) : undefined;
  await client.send(new PutParameterCommand({ Name, Value: value, Type: 'SecureString', KeyId, Overwrite: replace }));
  return warning;
}

async function putSecret(secret: string, SecretString: string, replace: boolean): Promise<void> {
  const { SecretsManagerClient, CreateSecretCommand, PutSecretValueCommand } =
    await import('@aws-sdk/client-secrets-manager');
  const client = new SecretsManagerClient(optionsFor({ secret }));
  const create = (): Promise<unknown> => client.send(new CreateSecretCommand({ Name: secret, SecretString }));
  if (!replace) return void (await create());
  await client.send(new PutSecretValueCommand({ SecretId: secret, SecretString })).catch((error: Error) => {
    if (error.name !== 'ResourceNotFoundException' || secret.startsWith('arn:')) throw error;
    return create();
  });
}

/** Another value that is already there may be in use, so it stays unless `replace` says otherwise. Returns any warning. */
export async function storeSecret(
  secrets: Secrets,
  ref: StoredRef,
  value: string,
  replace: boolean,
): Promise<string | void> {
  try {
    return await ('secret' in ref
      ? putSecret(ref.secret, value, replace)
      : putParameter(ref.parameter, value, replace));
  } catch (error) {
    const cannot = `Cannot store ${describeSecret(ref)}`;
    if (!['ParameterAlreadyExists', 'ResourceExistsException'].includes((error as Error).name))
      throw new SecretError(`${cannot}: ${awsFailure(error, FIX).replaceAll(value, '…')}`);
    if ((await secrets.read(ref)) !== value)
      throw new SecretError(
        `${cannot}: it holds another value. Add --force to replace it, or choose another --prefix.`,
      );
  }
}
