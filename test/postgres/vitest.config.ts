import { defineConfig } from 'vitest/config';
import { repositoryRoot } from '../../scripts/bundle.js';

export default defineConfig({
  root: repositoryRoot,
  test: {
    // The directory's own tests again, now on PostgreSQL, and those that only it can pass.
    include: [
      'packages/directory/test/!(import-rows).test.ts',
      'test/e2e/directory{,-upkeep}.test.ts',
      'test/postgres/*.postgres.ts',
    ],
    globalSetup: ['test/support/global-setup.ts', 'test/postgres/global-setup.ts'],
    maxWorkers: 2,
    // Tests wait for conditions, never for time; these only end one that hangs.
    testTimeout: 600_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 120_000, interval: 100 } },
  },
});
