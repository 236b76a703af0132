import { defineConfig } from 'vitest/config';
import { repositoryRoot } from '../../scripts/bundle.js';

export default defineConfig({
  root: repositoryRoot,
  test: {
    // An ending of their own, so that `npm test` never needs Prometheus, systemd or a registry.
    include: ['test/deploy/**/*.deploy.ts'],
    fileParallelism: false,
    // Tests wait for conditions, never for time; these only end one that hangs.
    testTimeout: 150_000,
    hookTimeout: 600_000,
    expect: { poll: { timeout: 60_000, interval: 100 } },
  },
});
