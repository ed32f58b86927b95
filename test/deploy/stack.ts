import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CloudFormationClient, DescribeStackResourcesCommand } from '@aws-sdk/client-cloudformation';
import { DeleteItemCommand, DynamoDBClient, paginateScan } from '@aws-sdk/client-dynamodb';
import { LambdaClient, ListFunctionsCommand } from '@aws-sdk/client-lambda';
import { DeleteObjectCommand, paginateListObjectsV2, S3Client } from '@aws-sdk/client-s3';
import { CreateSecretCommand, PutSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { PutParameterCommand, SSMClient } from '@aws-sdk/client-ssm';
import { RESPONSE_KEY } from '../operate/endpoint/devin-sessions';
import { runStack } from '../support/aws/run-stack';
import { ResolvedTemplate } from '../support/aws/template';
import { runCli } from '../support/cli';
import { serve, SimulatedDevin } from '../support/devin/devin';
import { startSlack } from '../support/services/slack';

export const STACK = 'DevinAuditAlerts';

const { url: endpoint, devinPort, outdir, configFile } = JSON.parse(process.env.DEPLOYED!);

/** moto itself, for a test's own SDK clients. */
export const MOTO: string = endpoint;

/** moto would need Docker to run a function, so a stack's deployed assets run here, with the deployed environment. */
export async function runDeployed(StackName: string, outdir: string) {
  const command = new DescribeStackResourcesCommand({ StackName });
  const { StackResources = [] } = await new CloudFormationClient({ endpoint }).send(command);
  const names = Object.fromEntries(StackResources.map((each) => [each.LogicalResourceId, each.PhysicalResourceId]));
  const raw = JSON.parse(readFileSync(join(outdir, `${StackName}.template.json`), 'utf8'));
  const template = new ResolvedTemplate(raw, StackName, names);
  const { Functions = [] } = await new LambdaClient({ endpoint }).send(new ListFunctionsCommand());
  const environmentOf = (name: string) => Functions.find((fn) => fn.FunctionName === name)!.Environment!.Variables!;
  return runStack({ template, outdir, environmentOf, urlOf: () => endpoint });
}

async function removeData({ TableName, BucketName: Bucket }: Record<string, string>) {
  const dynamo = new DynamoDBClient({ endpoint });
  for await (const { Items = [] } of paginateScan({ client: dynamo }, { TableName })) {
    for (const { pk, sk } of Items) await dynamo.send(new DeleteItemCommand({ TableName, Key: { pk, sk } }));
  }
  const s3 = new S3Client({ endpoint });
  for await (const { Contents = [] } of paginateListObjectsV2({ client: s3 }, { Bucket })) {
    for (const { Key } of Contents) await s3.send(new DeleteObjectCommand({ Bucket, Key }));
  }
}

export async function storeSecrets(SecretString: string, webhookUrl: string) {
  const secrets = new SecretsManagerClient({ endpoint });
  await secrets
    .send(new CreateSecretCommand({ Name: 'devin-apikey', SecretString }))
    .catch(() => secrets.send(new PutSecretValueCommand({ SecretId: 'devin-apikey', SecretString })));
  const parameters = { 'slack-webhook': webhookUrl, responsekey: RESPONSE_KEY };
  for (const [name, Value] of Object.entries(parameters)) {
    const parameter = { Name: `/devin-alerts/${name}`, Value, Type: 'SecureString', Overwrite: true } as const;
    await new SSMClient({ endpoint }).send(new PutParameterCommand(parameter));
  }
}

/** The deployed stack, emptied, with a new Devin and Slack. The first poll starts two hours back; set-up.ts has the config. */
export async function openDeployedStack({ serveDevin = serve } = {}) {
  const stack = await runDeployed(STACK, outdir);
  const { template } = stack;

  const devin = new SimulatedDevin({ clock: stack.clock });
  const [devinServer, slack] = await Promise.all([serveDevin(devin, devinPort), startSlack()]);
  await Promise.all([removeData(template.outputs), storeSecrets(devin.apiKey, slack.webhookUrl)]);

  return {
    ...stack,
    devin,
    slack,
    configFile,
    endpoint,
    /** Runs `devin-alerts … --stack` in an empty folder, with the rights of this policy. */
    cli: (caller: Parameters<typeof stack.envOf>[0], ...args: string[]) =>
      runCli([...args, '--stack', STACK], { env: stack.envOf(caller) }),
    close: () => Promise.all([stack.close(), devinServer.close(), slack.close()]),
  };
}

export type DeployedStack = Awaited<ReturnType<typeof openDeployedStack>>;
