import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { bundle, repositoryRoot } from './bundle.js';

const dist = join(repositoryRoot, 'dist');
rmSync(dist, { recursive: true, force: true });
await bundle(dist);
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.library.json'], {
  cwd: repositoryRoot,
  stdio: 'inherit',
});
