// Runs before each test file, and fails it if any of its processes ran on another Node.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, expect } from 'vitest';
import { scratchDir } from '../support/cli.js';
import { intendedVersion, reportedVersions } from './reported.js';

const { env } = process;
const reporter = fileURLToPath(new URL('report-version.cjs', import.meta.url));
env.QUORATE_TEST_VERSION_LOG = join(scratchDir(), 'versions.jsonl');
env.NODE_OPTIONS = `${env.NODE_OPTIONS ?? ''} --require ${JSON.stringify(reporter)}`;
writeFileSync(env.QUORATE_TEST_VERSION_LOG, '');

afterAll(() => {
  const versions = new Set([process.versions.node, ...reportedVersions().values()]);
  expect([...versions]).toEqual([intendedVersion]);
});
