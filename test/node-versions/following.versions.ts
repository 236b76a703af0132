import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { toHex, verifyAttestation } from '@quorate/core';
import { type AuditBlob, parseBlobPath } from '@quorate/core/akd';
import { afterEach, beforeEach, expect, onTestFinished, test } from 'vitest';
import { BucketServer } from '../interop/bucket-server.js';
import { Cluster } from '../support/cluster.js';
import { akdFixtures, TestLog } from '../support/logs.js';
import { startClosingFront } from './closing-front.js';
import { intendedVersion, reportedVersions } from './reported.js';

let cluster: Cluster;
let bucket: BucketServer;

// A quorum for each, since a failure may be that the nodes die.
beforeEach(async () => {
  cluster = await Cluster.start('shamir');
  bucket = await BucketServer.start(cluster.ports.take());
});
afterEach(async () => {
  await cluster?.destroy();
  bucket?.stop();
});

function fixtureLog(configuration: string): AuditBlob[] {
  const dir = join(akdFixtures, configuration, 'log');
  return readdirSync(dir, { recursive: true, encoding: 'utf8' })
    .flatMap((path) => {
      const step = parseBlobPath(path);
      return step ? [{ step, blob: readFileSync(join(dir, path)) }] : [];
    })
    .sort((left, right) => left.step.epoch - right.step.epoch);
}

function deaths(): string[] {
  const dead = cluster.members.filter((name) => !cluster.process(name).isRunning);
  return dead.map((name) => `${name} died: ${cluster.process(name).stderr}`);
}

async function expectFollowed(blobs: AuditBlob[], ...options: string[]): Promise<void> {
  for (const blob of blobs) bucket.put(blob);
  const epochOn = async (name) => (await cluster.get(name, '/namespaces/log'))?.last_verified_epoch;
  const isOver = async () =>
    deaths().length > 0 ||
    (await Promise.all(cluster.members.map(epochOn))).every((epoch) => epoch === blobs.length);
  const added = await cluster.run('namespace', 'add', 'log', '--timeout', '60', ...options);
  await expect.poll(isOver, { timeout: 240_000 }).toBe(true);
  expect(deaths()).toEqual([]);
  expect(added.status).toBe(0);

  for (const name of cluster.members) {
    const { audits } = await cluster.get(name, '/namespaces/log/audits?from=1');
    const digests = audits.map((audit) => verifyAttestation(audit, cluster.publicKey).digest);
    expect(digests).toEqual(blobs.map(({ step }) => toHex(step.current)));
    expect(reportedVersions().get(cluster.process(name).child.pid)).toBe(intendedVersion);
  }
}

test.each(['whatsapp_v1', 'experimental'])(
  "four nodes follow a bucket of akd's %s proofs",
  async (configuration) => {
    const blobs = fixtureLog(configuration);
    expect(blobs).toHaveLength(10);
    await expectFollowed(blobs, '--source', bucket.url, '--configuration', configuration);
  },
);

/** As the tree grows, each leaf brings more of it into the proof, so ever fewer are needed. */
function logOfLargeBlobs(epochs: number, bytes: number): AuditBlob[] {
  const log = new TestLog('closing');
  let leaves = 4200;
  return Array.from({ length: epochs }, () => {
    const next = log.next(leaves);
    leaves = Math.round(leaves * (bytes / next.blob.length));
    return next;
  });
}

// The fetch of some Nodes throws past every handler if a connection ends while its reader is behind.
// That is a race, which a few downloads can all win, so each node makes many.
test('four nodes follow a source that closes the connection after each blob of over 300 kB', async () => {
  const blobs = logOfLargeBlobs(40, 380_000);
  for (const { blob } of blobs) expect(blob.length).toBeGreaterThan(300_000);

  const front = await startClosingFront(cluster.ports.take(), bucket.url);
  onTestFinished(front.stop);
  await expectFollowed(blobs, '--source', front.url);
});
