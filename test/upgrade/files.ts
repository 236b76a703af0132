import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export function readJson(path: string) {
  return JSON.parse(readFileSync(path, 'utf8'));
}

/** Returns the path. */
export function writeJson(path: string, json: unknown): string {
  writeFileSync(path, JSON.stringify(json));
  return path;
}

/** As an operator edits a file of settings. */
export function editJson(path: string, changes: object): void {
  writeJson(path, { ...readJson(path), ...changes });
}

export function matchingFile(dir: string, pattern: RegExp): string {
  const name = readdirSync(dir).find((candidate) => pattern.test(candidate));
  if (!name) throw new Error(`No file in ${dir} matches ${pattern}`);
  return join(dir, name);
}
