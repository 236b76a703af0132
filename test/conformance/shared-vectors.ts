import { existsSync, readFileSync } from 'node:fs';

const folder = new URL('../../../shared/vectors/public/', import.meta.url);

/** Other projects' test files are not copied here. Tests that read them skip where they are absent. */
export const hasPublicVectors = existsSync(folder);

export function readPublicVector(name: string): string {
  return readFileSync(new URL(name, folder), 'utf8');
}
