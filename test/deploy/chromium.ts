import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

export function launchChromium() {
  const names = ['chromium', 'chromium-browser', 'google-chrome'];
  const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  const executablePath = [process.env.CHROMIUM ?? '', chromium.executablePath(), ...onPath].find(existsSync);
  if (executablePath) return chromium.launch({ executablePath });
  throw new Error(
    'This test needs a browser. Run `npx --no-install playwright-core install chromium`, or set CHROMIUM to one.',
  );
}
