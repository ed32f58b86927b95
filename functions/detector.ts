import { wakeDeployedNotifier } from '../src/adapters/aws/invoke';
import { ENVIRONMENT, requiredVariable } from '../src/adapters/aws/settings';
import { createDetector } from '../src/pipeline/detect/detector';
import { clock, handle, log, settings, store } from './shared/runtime';

const { config, rules } = settings;
const wake = wakeDeployedNotifier(requiredVariable(ENVIRONMENT.notifierName));

export const handler = handle(createDetector({ rules, config, store, clock, log, wake }));
