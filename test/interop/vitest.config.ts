import { defineConfig } from 'vitest/config';
import { repositoryRoot } from '../../scripts/bundle.js';
import main from '../../vitest.config.js';

// The files have an ending of their own, so that `npm test` never needs Rust.
export default defineConfig({
  root: repositoryRoot,
  test: { ...main.test, include: ['test/interop/**/*.interop.ts'] },
});
