// Builds the released commit from this repository's history, once, into a git-ignored cache.
import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { repositoryRoot } from '../../scripts/bundle.js';
import { cachedFolder, npm } from '../../scripts/cached-folder.js';

export const releasedCommit = '5ee94a50107c007fc11b6c5c191398e098671c11';

function requireHistory(): void {
  const commit = `${releasedCommit}^{commit}`;
  if (spawnSync('git', ['cat-file', '-e', commit], { cwd: repositoryRoot }).status === 0) return;
  throw new Error(
    `The released commit ${releasedCommit} is not in this checkout's history. In a shallow clone, run "git fetch --unshallow"; a source archive cannot run these tests.`,
  );
}

function build(dir: string): void {
  requireHistory();
  console.error(`Building the released commit ${releasedCommit}.`);
  const archive = join(dir, 'source.tar');
  execFileSync('git', ['archive', '--output', archive, releasedCommit], { cwd: repositoryRoot });
  execFileSync('tar', ['-xf', archive], { cwd: dir });
  // Its compilers are development dependencies, which NODE_ENV=production would leave out.
  npm(dir, 'ci', '--include=dev', '--ignore-scripts');
  npm(dir, 'run', 'build');
}

/** The released checkout, installed and built. The first call takes long. */
export function releasedRoot(): string {
  return cachedFolder(`release-${releasedCommit}`, build);
}

/** What the helpers in `test/support` take as a `build`. */
export function releasedBuildDir(): string {
  return join(releasedRoot(), 'dist');
}

/** A module of the released source, by its path in that checkout. */
export function importReleased(path: string) {
  return import(pathToFileURL(join(releasedRoot(), path)).href);
}
