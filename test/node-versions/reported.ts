import { readFileSync } from 'node:fs';

/** Set by scripts/node-versions.ts. */
export const intendedVersion = process.env.QUORATE_TEST_NODE_VERSION;

/** The Node that each process of this test file says that it ran on, by process id. */
export function reportedVersions(): Map<number, string> {
  const lines = readFileSync(process.env.QUORATE_TEST_VERSION_LOG, 'utf8').split('\n');
  const reports = lines.filter(Boolean).map((line) => JSON.parse(line));
  return new Map(reports.map(({ pid, version }) => [pid, version]));
}
