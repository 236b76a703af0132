import { blobPath } from '@quorate/core/akd';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { readConfig, writeConfig } from '../../packages/node/src/folder/config.js';
import { turnEntries } from '../../packages/node/src/sources/turn.js';
import { spawnQuorate } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { TestLog } from '../support/logs.js';
import { certificateFor, noNetworkSettings, serve, startProxy } from '../support/loopback.js';
import { s3Credentials, startBucket, stepsBetween } from '../support/s3.js';
import { isFullRun } from '../support/schemes.js';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await Cluster.create('shamir');
});
afterAll(() => cluster.destroy());

test('nodes follow a bucket behind a proxy and a private authority, and tell what becomes of it', async () => {
  const tls = await certificateFor('log.test');
  const [bucket, proxy] = [await startBucket({ tls }), await startProxy()];
  const env = { ...noNetworkSettings, HTTPS_PROXY: proxy.url, NODE_EXTRA_CA_CERTS: tls.path };
  cluster.environmentOf = () => env;
  const running = cluster.members.slice(0, 3);
  for (const node of running) {
    const path = cluster.path(node, 'config.json');
    const settings = { sources: { pollSeconds: 0.1 }, health: { lagSecondsMax: 0.1 } };
    await writeConfig(path, { ...(await readConfig(path)), ...settings });
  }
  await cluster.start(...running);

  const blobsOf = (seed, sizes) => {
    const log = new TestLog(seed);
    const blobs = sizes.map((leaves) => log.next(leaves));
    return new Map(blobs.map(({ step, blob }) => [blobPath(step), blob]));
  };
  // The last blob has about 300 kB.
  const signed = blobsOf('signed', [1, 1, 4000]);
  bucket.objects = signed;
  // Only the nodes have the proxy, and trust the authority.
  const source = ['--source', `https://log.test:${bucket.port}`, '--unchecked'];
  await cluster.json('namespace', 'add', 'log', ...source);
  const becomes = (expected) =>
    expect
      .poll(async () => {
        const [{ epoch, source }] = (await cluster.get('node-1', '/status')).namespaces.concat({});
        const { status } = await fetch(`${cluster.card('node-1').httpUrl}/healthz`);
        return { epoch, ...source, status };
      })
      .toMatchObject(expected);
  await becomes({ epoch: 3, error: null, status: 200 });

  bucket.hold(stepsBetween(80, 120));
  await becomes({
    error: expect.stringContaining('does not list epoch 4'),
    newestEpoch: 120,
    status: 503,
  });
  bucket.objects = signed;
  await becomes({ error: null, newestEpoch: 3, status: 200 });
  bucket.objects = blobsOf('wiped', [1, 1]);
  await becomes({ error: expect.stringContaining('From epoch 1 on'), status: 503 });

  expect(await cluster.get('node-1', '/evidence')).toEqual({ evidence: [] });
  const logged = () => JSON.stringify(cluster.process('node-1').log);
  await expect.poll(logged).toContain('From epoch 1 on');
  expect(logged()).not.toContain('operator:');
  await cluster.kill(...running);
});

test('a backlog is signed with few listings, beside a log that is stuck at a bad step', async () => {
  const quorum = await Cluster.start('shamir');
  onTestFinished(() => quorum.destroy());
  const [long, stuck] = [await startBucket(), await startBucket()];
  const epochs = turnEntries + 20;
  const log = new TestLog('backlog');
  while (log.set.epoch < epochs) {
    const next = log.next(1);
    long.put(next);
    stuck.put(next.step.epoch === 30 ? { ...next, blob: next.blob.subarray(0, 30) } : next);
  }
  await quorum.json('namespace', 'add', 'stuck', '--source', stuck.url);
  await quorum.json('namespace', 'add', 'long', '--source', long.url);
  await expect
    .poll(async () => (await quorum.get('node-1', '/status')).namespaces)
    .toMatchObject([
      { epoch: 29, source: { error: expect.stringContaining('epoch 30') } },
      { epoch: epochs, source: { error: null } },
    ]);
  // A download for each epoch, and far less than a listing.
  expect(long.requests / quorum.members.length).toBeLessThan(1.5 * epochs);
});

test.runIf(isFullRun)(
  'a following mirror outlasts an outage at its start, and warns of a prefix',
  async () => {
    const objects = new Map();
    let output = '';
    const port = await serve(async (asked, response) => {
      if (!output.includes('Trying again')) return void asked.socket.resetAndDestroy();
      if (asked.method === 'PUT') objects.set(asked.url, Buffer.concat(await asked.toArray()));
      response.writeHead(objects.has(asked.url) ? 200 : 404).end(objects.get(asked.url));
    });
    const to = ['--to', 's3://mirror/audits', '--endpoint', `http://127.0.0.1:${port}`];
    const args = ['mirror', '--from', cluster.path('node-4'), ...to, '--follow'];
    const mirror = spawnQuorate(args, { env: s3Credentials });
    onTestFinished(() => void mirror.kill('SIGKILL'));
    for (const stream of [mirror.stdout, mirror.stderr]) {
      stream.on('data', (text) => {
        output += text;
      });
    }
    await expect.poll(() => output).toContain('is at height 0');
    expect(output).toMatch(/plexi .* has a prefix.*\n.*the connection was dropped. Trying again/);
    expect(objects.has('/mirror/audits/mirror.json')).toBe(true);
  },
);
