import { buildDir } from '../../test/support/cli.js';
import { releasedBuildDir } from '../../test/upgrade/release.js';

export type Build = 'released' | 'checkout';

/** The released commit is the slow half of a comparison, and need not be repeated while tuning. */
export const builds: Build[] = process.env.QUORATE_BENCH_SKIP_RELEASED
  ? ['checkout']
  : ['released', 'checkout'];

export function dirOf(build: Build): string {
  return build === 'released' ? releasedBuildDir() : buildDir;
}
