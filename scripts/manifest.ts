import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export interface Manifest {
  version: string;
  dependencies: Record<string, string>;
  optionalDependencies?: Record<string, string>;
}

export function readManifest(dir: string): Manifest {
  return JSON.parse(readFileSync(join(dir, 'package.json'), 'utf8'));
}
