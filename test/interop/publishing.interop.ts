import { execFileSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { verifyAttestation } from '@quorate/core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { scratchDir } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { akdLog } from './akd.js';
import { runProgram } from './run-program.js';
import { akdHarness } from './tools.js';

const manual = readFileSync(new URL('../../docs/publishing.md', import.meta.url), 'utf8');
const blocksOf = (language) =>
  [...manual.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, code]) => code);

let cluster: Cluster;
// The member that every publisher tries first is down.
beforeAll(async () => {
  cluster = await Cluster.create('frost');
  await cluster.start(...cluster.members.slice(1));
});
afterAll(() => cluster.destroy());

/** The attestations that a publisher printed must be the quorum's, on the roots in its bucket. */
function expectAttested({ status, stdout, stderr }, namespace, bucket, epochs) {
  expect({ status, stderr: status === 0 ? '' : stderr }).toEqual({ status: 0, stderr: '' });
  const lines = stdout.trim().split('\n');
  const expected = Array.from({ length: epochs }, (_, index) => {
    const [previous] = readdirSync(join(bucket, `${index + 1}`));
    const [digest] = readdirSync(join(bucket, `${index + 1}`, previous));
    return { namespace, epoch: index + 1, digest };
  });
  const attestations = lines.map((line) => verifyAttestation(JSON.parse(line), cluster.publicKey));
  expect(attestations).toMatchObject(expected);
}

function runAkd(configuration, bucket, names, namespace, ...publisher) {
  const urls = cluster.members.map((node) => cluster.card(node).httpUrl).join(',');
  const args = ['publish', configuration, bucket, '4', `${names}`, urls, namespace, ...publisher];
  return runProgram(akdHarness(), args);
}

test.each(['whatsapp_v1', 'experimental'])("akd's %s directory puts its epochs", async (name) => {
  const { d, x } = generateKeyPairSync('ed25519').privateKey.export({ format: 'jwk' });
  const [secretKey, publicKey] = [d, x].map((key) => Buffer.from(key, 'base64url').toString('hex'));
  await cluster.json(
    'namespace',
    'add',
    name,
    '--configuration',
    name,
    '--publisher-key',
    publicKey,
  );
  const { quorum } = cluster.admin.lineage;
  const bucket = scratchDir();
  // The first blob is small enough to ride in a message, and the later ones are not.
  expectAttested(await runAkd(name, bucket, 1000, name, quorum, secretKey), name, bucket, 4);

  const rival = await runAkd(name, scratchDir(), 999, name, quorum, secretKey);
  expect(rival).toMatchObject({ status: 1, stderr: expect.stringMatching(/409 .*"fork"/) });
  const stranger = await runAkd(name, scratchDir(), 1000, name, quorum, '11'.repeat(32));
  expect(stranger).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/403 .*"unauthorized"/),
  });
});

test("akd's directory writes to its source, and posts each epoch", async () => {
  const bucket = scratchDir();
  await cluster.json('namespace', 'add', 'posted', '--source', bucket);
  expectAttested(await runAkd('whatsapp_v1', bucket, 20, 'posted'), 'posted', bucket, 4);
});

test("the manual's publisher works as it is printed, and has under 40 lines", async () => {
  const [program] = blocksOf('python');
  expect(program.trimEnd().split('\n').length).toBeLessThan(40);
  const cwd = scratchDir();
  writeFileSync(join(cwd, 'publish.py'), program);
  execFileSync('bash', ['-euo', 'pipefail', '-c', blocksOf('sh')[0]], { cwd });
  const bucket = join(cwd, 'log');
  await akdLog({ name: 'whatsapp_v1' }, bucket, { seed: 'python', epochs: 11, leaves: 1000 });
  const publisherKey = readFileSync(join(cwd, 'publisher.key'), 'utf8');
  await cluster.json(
    'namespace',
    'add',
    'python',
    '--publisher-key',
    publisherKey,
    '--sample',
    bucket,
  );

  const args = [join(cwd, 'publisher.pem'), cluster.path('quorum.json'), 'python', bucket];
  // Debian's own, which sees the packages that apt installs.
  const python = process.env.QUORATE_PYTHON ?? '/usr/bin/python3';
  const first = await runProgram(python, [join(cwd, 'publish.py'), ...args]);
  expectAttested(first, 'python', bucket, 11);
  expect((await runProgram(python, [join(cwd, 'publish.py'), ...args])).stdout).toBe(first.stdout);
});
