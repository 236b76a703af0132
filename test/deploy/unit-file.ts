import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { repositoryRoot } from '../../scripts/bundle.js';

export const unitFile = join(repositoryRoot, 'deploy/quorate.service');

export function settingOf(name: string): string {
  const value = new RegExp(`^${name}=(.*)$`, 'm').exec(readFileSync(unitFile, 'utf8'))?.[1];
  if (value === undefined) throw new Error(`The unit does not set ${name}`);
  return value;
}
