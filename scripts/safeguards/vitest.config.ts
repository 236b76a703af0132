// Runs test files with the safeguard named in QUORATE_BROKEN_SAFEGUARD taken out as they load.
import { defineConfig } from 'vitest/config';
import { safeguards } from './list.js';
import { brokenSourceOf, pathOf } from './safeguard.js';

const safeguard = safeguards.find(({ name }) => name === process.env.QUORATE_BROKEN_SAFEGUARD);

export default defineConfig({
  root: pathOf(''),
  plugins: [
    {
      name: 'break-safeguard',
      enforce: 'pre',
      load: (id: string): string | undefined =>
        safeguard && id === pathOf(safeguard.file) ? brokenSourceOf(safeguard) : undefined,
    },
  ],
  test: { maxWorkers: 1, isolate: false, testTimeout: 150_000 },
});
