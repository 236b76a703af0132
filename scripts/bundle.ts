// Bundles the workspace's packages. Third-party packages stay ordinary dependencies.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type BuildOptions, build } from 'esbuild';
import { buildPage } from './build-page.js';
import { compileKernel } from './compile-kernel.js';
import { readManifest } from './manifest.js';

export const repositoryRoot = fileURLToPath(new URL('..', import.meta.url));

export function sharedOptions(outdir: string): BuildOptions {
  const { dependencies, optionalDependencies } = readManifest(repositoryRoot);
  return {
    absWorkingDir: repositoryRoot,
    bundle: true,
    format: 'esm',
    target: 'es2023',
    outdir,
    external: Object.keys({ ...dependencies, ...optionalDependencies }),
    logLevel: 'warning',
  };
}

export async function bundle(outdir: string): Promise<void> {
  await compileKernel();
  await buildPage();
  const shared = sharedOptions(outdir);
  await build({
    ...shared,
    platform: 'node',
    splitting: true,
    entryPoints: { quorate: 'packages/admin-cli/src/main.ts' },
    define: { QUORATE_VERSION: JSON.stringify(readManifest(repositoryRoot).version) },
  });
  // Each by itself, so that a thread loads nothing that it does not use.
  const node = 'packages/node/src';
  await build({
    ...shared,
    platform: 'node',
    entryPoints: {
      'verifier-worker': `${node}/proofs/verifier-worker.ts`,
      'verifier-helper': `${node}/log-kinds/akd/verifier-helper.ts`,
      'label-worker': 'packages/directory/src/labels/label-worker.ts',
    },
  });
  // Together, so that both throw the same QuorateError. The library gets no code that only the
  // client uses, and so still runs in a browser.
  await build({
    ...shared,
    platform: 'node',
    splitting: true,
    chunkNames: 'library-[hash]',
    entryPoints: {
      library: 'packages/core/src/public.ts',
      client: 'packages/client/src/public.ts',
    },
  });
  chmodSync(join(outdir, 'quorate.js'), 0o755);
}
