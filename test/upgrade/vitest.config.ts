import { defineConfig } from 'vitest/config';
import { repositoryRoot } from '../../scripts/bundle.js';

export default defineConfig({
  root: repositoryRoot,
  test: {
    // An ending of their own, so that `npm test` never needs the history or a registry.
    include: ['test/upgrade/**/*.upgrade.ts'],
    globalSetup: ['test/upgrade/global-setup.ts', 'test/support/global-setup.ts'],
    maxWorkers: 2,
    // Tests wait for conditions, never for time; these only end one that hangs.
    testTimeout: 600_000,
    hookTimeout: 600_000,
    expect: { poll: { timeout: 60_000, interval: 100 } },
  },
});
