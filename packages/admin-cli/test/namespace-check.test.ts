import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toHex } from '@quorate/core';
import { AppendOnlySet, randomLeaves } from '@quorate/core/akd';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import {
  failureOf,
  quorate,
  quorateProcess,
  scratchDir,
  spawnQuorate,
} from '../../../test/support/cli.js';
import { Cluster } from '../../../test/support/cluster.js';
import {
  coniksFixture,
  historyIn,
  readConiksFixture,
  startConiksServer,
} from '../../../test/support/coniks-server.js';
import { seededRandom, writeBlob } from '../../../test/support/logs.js';
import { startBucket } from '../../../test/support/s3.js';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await Cluster.start('shamir');
});
afterAll(() => cluster.destroy());

/** Each size is the number of leaves that an epoch adds. */
function logOf(domainLabel?: string, sizes = [3, 3, 3, 3]) {
  const set = new AppendOnlySet(
    domainLabel ? { name: 'experimental', domainLabel } : { name: 'whatsapp_v1' },
  );
  const random = seededRandom(`${sizes}`);
  return sizes.map((size) => {
    set.insert(randomLeaves(size, random));
    return set.auditBlob(set.epoch);
  });
}

function folderOf(blobs) {
  const dir = scratchDir();
  for (const blob of blobs) writeBlob(dir, blob);
  return dir;
}

const whatsApp = logOf();
const example = logOf('ExampleLabel');
const secret = logOf('Unguessable');
const rootOf = ({ step }) => `${step.epoch}/${toHex(step.current)}`;
const experimental = ['--configuration', 'experimental'];
const exampleFlags = '--configuration experimental --domain-label "ExampleLabel"';
const labelNeeded = "the --domain-label that the log's operator names";

/** With --out nothing is sent, so one name serves every case. */
async function tryAdding(...flags) {
  const file = join(scratchDir(), 'change.json');
  const result = await cluster.run('namespace', 'add', 'log', '--out', file, ...flags);
  expect(existsSync(file)).toBe(result.status === 0);
  return result;
}

function expectRefusal(result, words, failure = { status: 2, code: 'usage' }) {
  expect(failureOf(result)).toEqual(failure);
  expect(result.stderr).toContain(words);
}

describe.each(['--source', '--sample'])('namespace add %s', (flag) => {
  test.each([
    ['the other configuration', example, [], exampleFlags],
    ['the default configuration', whatsApp, experimental, 'Give --configuration whatsapp_v1.'],
    ['another label', example, [...experimental, '--domain-label', 'x'], exampleFlags],
    ["a label that is the log's name", logOf('log'), experimental, '--domain-label "log"'],
    ['a label that cannot be guessed', secret, [], labelNeeded],
    ['only such a label', secret, experimental, labelNeeded],
    ['a label, after idle epochs', logOf('ExampleLabel', [0, 0, 3]), [], exampleFlags],
    ['a label, at a later root', secret, ['--root', rootOf(secret[1])], labelNeeded],
    ['a configuration, at the last root', example, ['--root', rootOf(example[3])], exampleFlags],
    ['a later start', whatsApp.slice(2), [], `give --root ${rootOf(whatsApp[1])}.`],
    ['another root', whatsApp, ['--root', `2/${'ab'.repeat(32)}`], `--root ${rootOf(whatsApp[1])}`],
    ['an earlier root', whatsApp, ['--root', `9/${'ab'.repeat(32)}`], 'ends at epoch 4'],
    [
      'other names for its blobs',
      whatsApp.map(({ step, blob }) => ({ step: { ...step, epoch: step.epoch - 1 }, blob })),
      [],
      'named after the epoch that they start from',
    ],
  ])('refuses a log that needs %s', async (_what, blobs, flags, words) => {
    const result = await tryAdding(flag, folderOf(blobs), ...flags);
    expectRefusal(result, words);
    expect(result.stderr).toContain('give --unchecked');
  });

  test.each([
    ['from the start', whatsApp, []],
    ['with its label', secret, [...experimental, '--domain-label', 'Unguessable']],
    ['from before its first blob', whatsApp.slice(2), ['--root', rootOf(whatsApp[1])]],
    ['from its last blob', whatsApp, ['--root', rootOf(whatsApp[3])]],
  ])('takes a log %s', async (_what, blobs, flags) => {
    const result = await tryAdding(flag, folderOf(blobs), ...flags);
    expect(result).toMatchObject({ status: 0, stderr: '' });
  });

  test.each([
    ['cut short', whatsApp[1].blob.subarray(0, 30)],
    ['of another step', whatsApp[3].blob],
  ])("only warns of a proof that is %s, which is the log's fault", async (_what, blob) => {
    const dir = folderOf(whatsApp.with(1, { ...whatsApp[1], blob }));
    expect(await tryAdding(flag, dir, '--root', rootOf(whatsApp[0]))).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/^warning: The proof of epoch 2 .* is invalid/),
    });
  });
});

describe('a source', () => {
  const unreachable = { status: 3, code: 'unreachable' };

  test('must exist, unless the check is skipped, and may be empty', async () => {
    const missing = join(scratchDir(), 'missing');
    expectRefusal(await tryAdding('--source', missing), 'no such file or folder', unreachable);
    const closed = `http://127.0.0.1:${cluster.ports.take()}`;
    expectRefusal(await tryAdding('--source', closed), 'connection refused', unreachable);
    expect(await tryAdding('--source', closed, '--unchecked')).toMatchObject({ status: 0 });
    expect(await tryAdding('--source', scratchDir())).toMatchObject({ status: 0 });
  });

  test('must be a bucket', async () => {
    const file = join(scratchDir(), 'file');
    writeFileSync(file, '');
    expectRefusal(await tryAdding('--source', file), 'not a folder', unreachable);
    const site = await startBucket();
    site.intercept = (_url, response) => response.end('<!DOCTYPE html>');
    expectRefusal(await tryAdding('--source', site.url), 'S3 listing', unreachable);
  });

  test('gives up one blob, which is not left on the disk', async () => {
    const bucket = await startBucket();
    for (const blob of example) bucket.put(blob);
    const paths = [];
    bucket.intercept = ({ pathname }) => paths.push(pathname);
    const env = { QUORATE_ADMIN: cluster.path('admin'), TMPDIR: scratchDir() };
    const flags = ['--source', bucket.url, '--root', 'newest', '--yes'];
    const { stderr } = await quorateProcess(['namespace', 'add', 'log', ...flags], { env });
    expect(stderr).toContain(exampleFlags);
    expect(paths.filter((path) => path !== '/')).toHaveLength(1);
    expect(readdirSync(env.TMPDIR)).toEqual([]);
    expect(await cluster.get('node-1', '/namespaces/log')).toBeUndefined();
  });

  test('leaves no part of a blob behind when the command is interrupted', async () => {
    const bucket = await startBucket();
    bucket.put(whatsApp[0]);
    const env = { QUORATE_ADMIN: cluster.path('admin'), TMPDIR: scratchDir() };
    const child = spawnQuorate(['namespace', 'add', 'log', '--source', bucket.url], { env });
    bucket.intercept = ({ pathname }, response) => {
      if (pathname !== '/') response.writeHead(200).write('part', () => child.kill('SIGINT'));
    };
    expect(await once(child, 'close')).toEqual([null, 'SIGINT']);
    expect(readdirSync(env.TMPDIR)).toEqual([]);
  });

  test('that is set later must continue the signed history', async () => {
    await cluster.addNamespace('moved');
    await cluster.json('submit', 'moved', folderOf(whatsApp.slice(0, 2)), '--via', 'node-1');
    const set = (blobs) =>
      cluster.run('namespace', 'set', 'moved', '--source', folderOf(blobs), '--via', 'node-1');
    expectRefusal(await set(example), 'another log');
    expectRefusal(await set(whatsApp.slice(0, 1)), 'ends at epoch 1');
    expectRefusal(await set(whatsApp.slice(3)), 'starts later, at epoch 4');
    expect(await set(whatsApp.slice(2))).toMatchObject({ status: 0 });
  });
});

test('a CONIKS source must answer, with the pinned key and history', async () => {
  const server = await startConiksServer(cluster.ports.take());
  onTestFinished(() => void server.stop());
  const { signingPublicKeyHex } = readConiksFixture('keys.json');
  const first = ['--first-str', coniksFixture('str/epoch-0.json')];
  const coniks = ['--kind', 'coniks', '--signing-key', signingPublicKeyHex, ...first];
  const closed = await tryAdding(...coniks, '--source', `tcp://127.0.0.1:${cluster.ports.take()}`);
  expectRefusal(closed, 'connection refused', { status: 3, code: 'unreachable' });
  server.strs = historyIn('honest');
  expect(await tryAdding(...coniks, '--source', server.url)).toMatchObject({
    status: 0,
    stderr: '',
  });

  const via = ['--via', 'node-1'];
  const set = () => cluster.run('namespace', 'set', 'people', '--source', server.url, ...via);
  await cluster.json('namespace', 'add', 'people', ...coniks, ...via);
  await cluster.json('submit', 'people', coniksFixture('history/honest.json'), ...via);
  server.strs = historyIn('fork');
  expectRefusal(await set(), 'another STR for epoch 19');
  server.strs[19].Signature = server.strs[18].Signature;
  expectRefusal(await set(), 'another signing key');
  Object.assign(server, { strs: historyIn('honest'), oldest: 20 });
  expect(await set()).toMatchObject({ status: 0, stderr: expect.stringContaining('warning') });
});

describe('a log of another configuration is named', () => {
  test('by the members, and with its label by submit', async () => {
    await cluster.addNamespace('other');
    await expect(cluster.submit('other', example[0])).rejects.toMatchObject({
      code: 'fork',
      message: expect.stringContaining('the empty tree of the configuration experimental'),
    });
    const submitted = await cluster.run('submit', 'other', folderOf(example));
    expectRefusal(submitted, exampleFlags, { status: 1, code: 'fork' });
  });

  test('by submit, at a later root', async () => {
    const via = ['--via', 'node-1'];
    await cluster.json('namespace', 'add', 'late', '--root', rootOf(example[1]), ...via);
    const submitted = await cluster.run('submit', 'late', folderOf(example.slice(2)), ...via);
    expectRefusal(submitted, exampleFlags, { status: 1, code: 'proof-previous-mismatch' });
  });

  test.each([
    [example[2], [], 'proof-previous-mismatch', exampleFlags],
    [whatsApp[0], experimental, 'proof-previous-mismatch', 'Give --configuration whatsapp_v1.'],
    [secret[0], experimental, 'proof-current-mismatch', labelNeeded],
  ])('by proof verify (%#)', async (blob, flags, code, words) => {
    const result = await quorate(['proof', 'verify', writeBlob(scratchDir(), blob), ...flags]);
    expectRefusal(result, words, { status: 1, code });
  });
});
