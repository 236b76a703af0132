// Witnesses with a long past, and edits to the files that are made of it.
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { failureOf } from './cli.js';
import { Cluster } from './cluster.js';
import { writeLongLedger } from './long-ledger.js';
import { TestLog } from './tlog.js';

/**
 * Entries 1 to 3 are changes, and every tenth is an epoch. By default, snapshots stand at the heights
 * 41, 82, 123 and so on. The rest are checkpoints from a month ago.
 */
export async function witnessWith(entries: number, logCount = 3, snapshotEntries = 40) {
  const cluster = await Cluster.create('shamir');
  onTestFinished(() => cluster.destroy());
  const logs = Array.from({ length: logCount }, (_, index) => new TestLog(`example.org/${index}`));
  const growTo = (height: number) => writeLongLedger(cluster, height, 1, { logs, snapshotEntries });
  await growTo(entries);
  return { cluster, logs, growTo };
}

/** Starts the node, and waits until it has dropped the last checkpoint before its snapshot. */
export async function startAndPrune(cluster: Cluster, name: string): Promise<void> {
  await cluster.start(name);
  const { snapshotHeight } = await cluster.get(name, '/ledger/head');
  const last = snapshotHeight - (snapshotHeight % 10 === 1 ? 2 : 1);
  await expect.poll(() => cluster.get(name, `/ledger/${last}`)).toBeUndefined();
}

export async function prune(cluster: Cluster, name: string): Promise<void> {
  await startAndPrune(cluster, name);
  await cluster.process(name).stop('SIGTERM');
}

export function heightsIn(mirror: string): number[] {
  const heights = readdirSync(join(mirror, 'ledger')).map(Number).filter(Number.isInteger);
  return heights.sort((left, right) => left - right);
}

/** Has a file changed while the work runs. An edit that returns undefined removes it. */
export async function withEdit<T>(
  path: string,
  edit: (text: string) => string | undefined,
  work: () => Promise<T>,
): Promise<T> {
  const original = existsSync(path) ? readFileSync(path, 'utf8') : undefined;
  const put = (text: string | undefined) =>
    text === undefined ? rmSync(path) : writeFileSync(path, text);
  const edited = edit(original ?? '');
  expect(edited, `the edit of ${path}`).not.toBe(original);
  put(edited);
  return work().finally(() => put(original));
}

export function editJson(change: (json) => unknown): (text: string) => string {
  return (text) => {
    const json = JSON.parse(text);
    change(json);
    return JSON.stringify(json);
  };
}

export async function expectFlaw(running, finding) {
  const result = await running;
  expect(result.stderr).toContain(finding);
  expect(failureOf(result)).toEqual({ status: 1, code: 'ledger-invalid' });
}
