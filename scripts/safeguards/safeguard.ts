import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The cheapest part of the suite that should notice. */
export type Watchman =
  { type: 'seeds' | 'duels' | 'ambushes'; expected: RegExp } | { type: 'vitest'; file: string };

export const vitest = (file: string): Watchman => ({ type: 'vitest', file });

/** One way to break the product: in `file`, the text `intact` is replaced by `broken`. */
export interface Safeguard {
  name: string;
  file: string;
  intact: string;
  broken: string;
  watchman: Watchman;
}

export function pathOf(file: string): string {
  return fileURLToPath(new URL(`../../${file}`, import.meta.url));
}

/** The file's text without the safeguard. It is only ever held in memory. */
export function brokenSourceOf({ name, file, intact, broken }: Safeguard): string {
  const parts = readFileSync(pathOf(file), 'utf8').split(intact);
  if (parts.length === 2) return parts.join(broken);
  throw new Error(
    `The patch "${name}" matches ${parts.length - 1} places in ${file}, not one. Update it in scripts/safeguards/list.ts.`,
  );
}
