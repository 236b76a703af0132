// Builds `quorate-verifier`: the library of `quorate`, without the command and its dependencies.

import { deepStrictEqual } from 'node:assert';
import { copyFileSync, cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { repositoryRoot, sharedOptions } from './bundle.js';
import { type Manifest, readManifest } from './manifest.js';

export const verifierRoot = join(repositoryRoot, 'packages/verifier');

/** For a browser, so that it fails if the library imports from Node. Returns what it imports. */
export async function bundleVerifier(outdir: string): Promise<string[]> {
  const { metafile } = await build({
    ...sharedOptions(outdir),
    platform: 'browser',
    entryPoints: { library: 'packages/core/src/public.ts' },
    metafile: true,
  });
  return Object.values(metafile.outputs).flatMap(({ imports }) => imports.map(({ path }) => path));
}

/** The verifier declares exactly what it imports, in the ranges that `quorate` is tested with. */
export function checkManifest(manifest: Manifest, imported: string[]): void {
  const { version, dependencies } = readManifest(repositoryRoot);
  const needed = Object.entries(dependencies).filter(([name]) =>
    imported.some((path) => path === name || path.startsWith(`${name}/`)),
  );
  deepStrictEqual(
    { version: manifest.version, ...manifest.dependencies, ...manifest.optionalDependencies },
    { version, ...Object.fromEntries(needed) },
  );
}

/** `types` is the folder of the library's declarations. */
export async function buildVerifier(types: string): Promise<void> {
  const dist = join(verifierRoot, 'dist');
  rmSync(dist, { recursive: true, force: true });
  checkManifest(readManifest(verifierRoot), await bundleVerifier(dist));
  cpSync(types, join(dist, 'types'), { recursive: true });
  copyFileSync(join(repositoryRoot, 'LICENSE'), join(verifierRoot, 'LICENSE'));
}
