import { defineConfig } from 'vitest/config';
import { repositoryRoot } from '../../scripts/bundle.js';

/** What runs on each version of Node. Any test file but a simulation can be added. */
const include = [
  'test/node-versions/*.versions.ts',
  'packages/host/test/curve.test.ts',
  'test/e2e/publishing.test.ts',
];

export default defineConfig({
  root: repositoryRoot,
  test: {
    include,
    globalSetup: ['test/support/global-setup.ts'],
    setupFiles: ['test/node-versions/check-version.ts'],
    fileParallelism: false,
    // Tests wait for conditions, never for time; these only end one that hangs.
    testTimeout: 300_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 60_000, interval: 100 } },
  },
});
