import { once } from 'node:events';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { quorateJson, spawnQuorate } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await Cluster.start('shamir');
});
afterAll(() => cluster.destroy());

/** Returns the flags that make it a namespace's publisher. */
async function init(name) {
  const { directoryKey } = await quorateJson([
    ...['directory', 'init', name, '--dir', cluster.path(name)],
    ...['--quorum', cluster.path('quorum.json'), '--port', String(cluster.ports.take())],
  ]);
  return ['--publisher-key', directoryKey];
}

/** Returns a way to wait for what the directory prints. */
function serve(name) {
  const child = spawnQuorate(['directory', 'serve', '--dir', cluster.path(name)]);
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await closed;
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output += chunk;
    });
  }
  return (text) => expect.poll(() => output).toContain(text);
}

test('a directory says what an admin must do, and publishes once that is done', async () => {
  const publisher = await init('early');
  const says = serve('early');
  await says(
    `error [namespace-unknown]: The quorum has no namespace "early" yet. An admin must run: quorate namespace add early ${publisher.join(' ')}\n`,
  );
  await cluster.json('namespace', 'add', 'early');
  await says(`error [unauthorized]: The publisher key of "early" is not this directory's.`);
  await cluster.json('namespace', 'disable', 'early');
  await cluster.json('namespace', 'set', 'early', ...publisher);
  await says('error [namespace-disabled]: "early" is disabled.');
  await cluster.json('namespace', 'enable', 'early');
  await says('epoch signed');
});

test.each([
  ['hashing', ['--configuration', 'experimental'], 'but this directory is akd whatsapp_v1.'],
  ['root', ['--root', `7/${'ab'.repeat(32)}`], 'was added with the root 7/abab'],
])('a directory names a namespace with another %s', async (name, flags, words) => {
  await cluster.json('namespace', 'add', name, ...(await init(name)), ...flags);
  await serve(name)(words);
});
