// The formats that the release stores, by the scenario that makes them and opens them with main.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const formatsBy = {
  quorum: [
    'quorate-backup',
    'quorate-card',
    'quorate-change',
    'quorate-config',
    'quorate-evidence',
    'quorate-identity',
    'quorate-mirror',
    'quorate-quorum',
    'quorate-shards',
  ],
  directory: [
    'quorate-broken-promise',
    'quorate-directory',
    'quorate-directory-state',
    'quorate-pins',
  ],
  coniks: ['quorate-coniks-client', 'quorate-coniks-contradiction'],
};

/** The first group of each match in the files under `dir`, sorted and without repeats. */
export function matchesUnder(dir: string, paths: RegExp, pattern: RegExp): string[] {
  const matches = readdirSync(dir, { recursive: true, encoding: 'utf8' })
    .filter((path) => paths.test(path))
    .flatMap((path) => [...readFileSync(join(dir, path), 'utf8').matchAll(pattern)]);
  return [...new Set(matches.map(([, name]) => name))].sort();
}

export function formatsUnder(dir: string): string[] {
  return matchesUnder(dir, /\.json$/, /"format":\s*"(quorate-[a-z-]+)"/g);
}
