import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildVerifier } from './build-verifier.js';
import { bundle, repositoryRoot } from './bundle.js';

const dist = join(repositoryRoot, 'dist');

function declareTypes(project: string): void {
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', project], {
    cwd: repositoryRoot,
    stdio: 'inherit',
  });
}

/** The workspace's packages are not published, so the client's types name the library's instead. */
function declareClientTypes(): void {
  declareTypes('tsconfig.client.json');
  const path = join(dist, 'client-types/library/types.d.ts');
  const declarations = readFileSync(path, 'utf8');
  writeFileSync(path, declarations.replace("'@quorate/core'", "'../../types/public.js'"));
}

rmSync(dist, { recursive: true, force: true });
await bundle(dist);
declareTypes('tsconfig.library.json');
declareClientTypes();
await buildVerifier(join(dist, 'types'));
