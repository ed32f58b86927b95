// The CDK app: one stack, from devin-alerts.yaml or `-c config=FILE`.
import { App, Stack } from 'aws-cdk-lib';
import { loadConfig } from '../src/config/load';
import { ExplainedError, UsageError } from '../src/lib/errors';
import { oneLine } from '../src/lib/text';
import { DevinAuditAlerts } from './devin-audit-alerts';

function synthesize(): void {
  const app = new App({ autoSynth: false });
  const { config, file } = loadConfig(app.node.tryGetContext('config') as string | undefined);
  if (!file) {
    throw new UsageError(
      'There is no devin-alerts.yaml here. Run `npx --no-install devin-alerts init`, copy devin-alerts.example.yaml, or add -c config=FILE.',
    );
  }
  const stack = new Stack(app, config.aws.stackName, {
    description: "Security alerts from Devin's audit log",
    env: { region: process.env.CDK_DEFAULT_REGION },
    tags: config.aws.tags,
  });
  // CDK leaves this id out of every name, so `--stack` takes the stack's name alone.
  new DevinAuditAlerts(stack, 'Default', { configFile: file });
  app.synth();
}

try {
  synthesize();
} catch (error) {
  if (!(error instanceof ExplainedError)) throw error;
  for (const line of error.message.split('\n')) console.error(`error: ${oneLine(line)}`);
  process.exitCode = 2;
}
