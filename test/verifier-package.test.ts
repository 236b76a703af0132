import { expect, test } from 'vitest';
import { bundleVerifier, checkManifest, verifierRoot } from '../scripts/build-verifier.js';
import { readManifest } from '../scripts/manifest.js';
import { scratchDir } from './support/cli.js';

test("the verifier's dependencies are exactly what it imports, and any drift is caught", async () => {
  const imported = await bundleVerifier(scratchDir());
  const manifest = readManifest(verifierRoot);
  checkManifest(manifest, imported);

  const { canonicalize: _left, ...fewer } = manifest.dependencies;
  const drifts = [
    { dependencies: fewer },
    { dependencies: { ...fewer, canonicalize: '^1.0.0' } },
    { dependencies: { ...manifest.dependencies, zod: '*' } },
    { optionalDependencies: { 'sodium-native': '*' } },
    { version: '0.0.1' },
  ];
  for (const drift of drifts) {
    expect(() => checkManifest({ ...manifest, ...drift }, imported)).toThrow('deep-equal');
  }
});
