import { writeFileSync } from 'node:fs';
import { ed25519 } from '@noble/curves/ed25519.js';
import { attestationOf, encodeEpochStatement, fromHex } from '@quorate/core';
import { combine } from 'shamir-secret-sharing';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { failureOf, quorate } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { TestLog } from '../support/logs.js';
import { pointOf, signAs, torsionPoints } from '../support/odd-signatures.js';
import { shardsIn } from '../support/shards.js';

const running = ['node-1', 'node-2', 'node-3'];
let cluster: Cluster;
let stolenKey: { publicKey: string; secret: bigint };

beforeAll(async () => {
  cluster = await Cluster.create('shamir');
  await cluster.start(...running);
  await cluster.addNamespace('log');
  await cluster.submit('log', new TestLog('verdict').next(), 'node-1');
  const held = await Promise.all(running.map((node) => shardsIn(cluster.path(node))));
  const seed = await combine(held.map(([{ shard }]) => fromHex(shard)));
  const { scalar } = ed25519.utils.getExtendedPublicKey(seed);
  stolenKey = { publicKey: cluster.publicKey, secret: scalar };
});
afterAll(() => cluster.destroy());

/** What the command and a node each make of a false attestation of epoch 1. */
async function verdictsOn(nonce, torsion) {
  const digest = 'f'.repeat(64);
  const statement = { ciphersuite: 1, namespace: 'log', timestamp: Date.now(), epoch: 1, digest };
  const R = pointOf(nonce, torsion);
  const signature = signAs(stolenKey, { R, nonce }, encodeEpochStatement(statement));
  const body = JSON.stringify(attestationOf(statement, signature, cluster.publicKey));
  const file = cluster.path('false.json');
  writeFileSync(file, body);
  const command = await quorate(['verify', file, '--key', cluster.publicKey]);
  const url = `${cluster.card('node-1').httpUrl}/namespaces/log/reports`;
  const response = await fetch(url, { method: 'POST', body });
  return { command, node: { status: response.status, ...(await response.json()) } };
}

test('a false attestation whose R has a torsion part convinces neither an app nor a node', async () => {
  for (const torsion of torsionPoints.slice(1)) {
    const { command, node } = await verdictsOn(7n, torsion);
    expect(failureOf(command)).toEqual({ status: 1, code: 'signature-invalid' });
    expect(node).toMatchObject({ status: 400, code: 'signature-invalid' });
  }
});

test.each([
  ['an ordinary R', 7n],
  ['the identity for R', 0n],
])('one with %s convinces an app, and is evidence to a node', async (_, nonce) => {
  const { command, node } = await verdictsOn(nonce, torsionPoints[0]);
  expect(command.status).toBe(0);
  expect(node).toMatchObject({ status: 200, outcome: 'contradiction' });
});
