// Stand-ins enter through the bundler or the test runner alone; the product has no switch for them.
import { fileURLToPath } from 'node:url';

/** Nothing else imports these by name, and `tsc` must still check them. */
export type StandIns = [
  typeof import('./curve.js'),
  typeof import('./signatures.js'),
  typeof import('./hashes.js'),
  typeof import('./encodings.js'),
  typeof import('./canonical-json.js'),
];

export type Curve = 'real' | 'stand-in';

function pathOf(file: string): string {
  return fileURLToPath(new URL(file, import.meta.url));
}

/** The file to load for each import that is replaced. */
export function aliasesFor(curve: Curve): Record<string, string> {
  const always = { 'shamir-secret-sharing/csprng': pathOf('shard-random.ts') };
  if (curve === 'real') return always;
  return {
    ...always,
    '@noble/curves/ed25519.js': pathOf('curve.ts'),
    '@noble/hashes/sha2.js': pathOf('hashes.ts'),
    '@noble/hashes/hkdf.js': pathOf('hashes.ts'),
    '@noble/hashes/utils.js': pathOf('encodings.ts'),
    canonicalize: pathOf('canonical-json.ts'),
    './native-signatures.js': pathOf('signatures.ts'),
  };
}
