import { defineConfig } from 'vitest/config';
import { repositoryRoot } from '../../scripts/bundle.js';

export default defineConfig({
  root: repositoryRoot,
  test: {
    // An ending of their own, so that `npm test` never needs Rust or Go.
    include: ['test/interop/**/*.interop.ts'],
    globalSetup: ['test/support/global-setup.ts'],
    // Tests wait for conditions, never for time; these only end one that hangs.
    testTimeout: 150_000,
    hookTimeout: 150_000,
  },
});
