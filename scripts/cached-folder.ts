// Installations that tests need, kept in the git-ignored `.builds` from one run to the next.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { repositoryRoot } from './bundle.js';

/** The name must change whenever the content would. */
export function cachedFolder(name: string, fill: (dir: string) => void): string {
  const cache = join(repositoryRoot, '.builds');
  const finished = join(cache, name);
  if (existsSync(finished)) return finished;
  mkdirSync(cache, { recursive: true });
  // Renamed into place, so that interrupted work is never taken for finished.
  const partial = mkdtempSync(join(cache, 'partial-'));
  try {
    fill(partial);
    renameSync(partial, finished);
  } catch (error) {
    // Another run may have finished first.
    if (!existsSync(finished)) throw error;
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return finished;
}

/** Without the prefix, npm could take the checkout around that folder for its project. */
export function npm(dir: string, ...args: string[]): void {
  const flags = ['--prefix', dir, '--no-audit', '--no-fund', '--loglevel=error'];
  execFileSync('npm', [...flags, ...args], { cwd: dir, stdio: ['ignore', 2, 2] });
}
