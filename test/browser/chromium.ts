import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';

const names = ['chromium', 'chromium-browser', 'google-chrome'];
/** The browser is to talk to the page's server, and to nobody else. */
const quietFlags = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--disable-gpu',
  '--no-first-run',
];

function findChromium(): string {
  const dirs = (process.env.PATH ?? '').split(delimiter);
  const onPath = names.flatMap((name) => dirs.map((dir) => join(dir, name))).find(existsSync);
  const path = process.env.CHROMIUM || onPath;
  if (!path) throw new Error('Install Chromium, or set CHROMIUM to the path of its program.');
  return path;
}

export function launchChromium(): Promise<Browser> {
  return chromium.launch({ executablePath: findChromium(), args: quietFlags });
}
