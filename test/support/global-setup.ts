import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bundle, repositoryRoot } from '../../scripts/bundle.js';

/** Builds the command afresh for this run, and gives the run one scratch folder to remove. */
export default async function setup(): Promise<() => void> {
  // Inside the checkout, so that the build finds its dependencies.
  const builds = join(repositoryRoot, '.builds');
  mkdirSync(builds, { recursive: true });
  const build = mkdtempSync(join(builds, 'test-'));
  const scratch = mkdtempSync(join(tmpdir(), 'quorate-test-'));
  await bundle(build);
  process.env.QUORATE_TEST_BUILD = build;
  process.env.QUORATE_TEST_SCRATCH = scratch;
  return () => {
    for (const dir of [build, scratch]) rmSync(dir, { recursive: true, force: true });
  };
}
