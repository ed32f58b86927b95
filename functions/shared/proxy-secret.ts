// A bundle of its own, deployed only when the proxy's URL is a secret, so that the detector carries no secret clients.
// Nothing in it knows of the proxy, so it reaches AWS directly.
import { createSecrets } from '../../src/config/secrets';
import { systemClock } from '../../src/lib/time';

export const secrets = createSecrets(systemClock);
