// Bundles the workspace's packages. Third-party packages stay ordinary dependencies.
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type BuildOptions, build } from 'esbuild';
import { buildPage } from './build-page.js';
import { compileKernel } from './compile-kernel.js';

interface Manifest {
  version: string;
  dependencies: Record<string, string>;
  optionalDependencies: Record<string, string>;
}

export const repositoryRoot = fileURLToPath(new URL('..', import.meta.url));

export async function bundle(outdir: string): Promise<void> {
  await compileKernel();
  await buildPage();
  const manifest: Manifest = JSON.parse(readFileSync(join(repositoryRoot, 'package.json'), 'utf8'));
  const shared: BuildOptions = {
    absWorkingDir: repositoryRoot,
    bundle: true,
    format: 'esm',
    target: 'es2023',
    outdir,
    external: Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }),
    logLevel: 'warning',
  };
  await build({
    ...shared,
    platform: 'node',
    splitting: true,
    entryPoints: { quorate: 'packages/admin-cli/src/main.ts' },
    define: { QUORATE_VERSION: JSON.stringify(manifest.version) },
  });
  // Each by itself, so that a thread loads nothing that it does not use.
  const node = 'packages/node/src';
  await build({
    ...shared,
    platform: 'node',
    entryPoints: {
      'verifier-worker': `${node}/proofs/verifier-worker.ts`,
      'verifier-helper': `${node}/log-kinds/akd/verifier-helper.ts`,
    },
  });
  // Built for a browser, so that the build fails if the library ever imports from Node.
  await build({
    ...shared,
    platform: 'browser',
    entryPoints: { library: 'packages/core/src/public.ts' },
  });
  chmodSync(join(outdir, 'quorate.js'), 0o755);
}
