import { schemes } from '@quorate/core/custody';
import { expect, test } from 'vitest';
import { quorateProcess } from '../support/cli.js';
import { intendedVersion, reportedVersions } from './reported.js';

/** Node 20.19.0 says this when a certificate is made. */
const knownWarning = /^.*ExperimentalWarning: The Ed25519 Web Crypto API.*\n.*--trace-warnings.*\n/;

test.each(schemes)('the demo runs under %s, with its nodes on this Node too', async (scheme) => {
  const { status, stdout, stderr } = await quorateProcess(['demo', '--scheme', scheme]);
  // A deprecation warning of a newer Node would be on standard error.
  expect({ status, stderr: stderr.replace(knownWarning, '') }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toContain('valid: epoch 5');
  expect(stdout).toContain('the promise is kept');

  const pids = new Set([...stdout.matchAll(/is process (\d+)/g)].map(([, pid]) => Number(pid)));
  const versions = reportedVersions();
  expect([...pids].map((pid) => versions.get(pid))).toEqual(Array(5).fill(intendedVersion));
});
