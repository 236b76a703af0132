import { defineConfig } from 'vitest/config';
import { aliasesFor } from './test/simulation/stand-ins/aliases.js';

const isFullRun = Boolean(process.env.QUORATE_TEST_FULL);
const simulations = 'test/simulation/*.test.ts';
/** The slower scenarios, and the simulator on the real curve, are for `test:full`. */
const longTests = [
  'test/e2e/!(signing|openapi|offline-commands).test.ts',
  'packages/admin-cli/test/{coniks-client,folders,namespace-check,submit}.test.ts',
  'packages/directory/test/{accounts,database,http,imports,long-history}.test.ts',
  'packages/host/test/curve.test.ts',
  'test/simulation/real/curve.test.ts',
];
const shared = {
  // Tests wait for conditions, never for time; these only end one that hangs.
  testTimeout: 600_000,
  hookTimeout: 300_000,
  expect: { poll: { timeout: 120_000, interval: 100 } },
  // Too many long scenarios at once starve their nodes, whose leaders then start over.
  maxWorkers: isFullRun ? 2 : 4,
  isolate: false,
};

export default defineConfig({
  test: {
    globalSetup: ['test/support/global-setup.ts'],
    projects: [
      {
        test: {
          ...shared,
          name: 'real',
          include: ['packages/*/test/**/*.test.ts', 'test/**/*.test.ts'],
          exclude: [simulations, ...(isFullRun ? [] : longTests), '**/node_modules/**'],
        },
      },
      // A project has workers of its own, so no stand-in reaches another test.
      {
        resolve: { alias: aliasesFor('stand-in') },
        test: {
          ...shared,
          name: 'stand-ins',
          include: [simulations],
          server: { deps: { inline: ['shamir-secret-sharing'] } },
        },
      },
    ],
  },
});
