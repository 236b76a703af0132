// What the app is given: the answers of a real quorum and directory, across a key rotation.
import { fixture } from '../../../packages/core/test/coniks/client-support.js';
import { Cluster } from '../../support/cluster.js';
import { coniksFixture } from '../../support/coniks-server.js';
import { readJson } from '../files.js';
import { coniksKeys, coniksOptions, founders, patiently, settled } from '../quorum.js';
import { keyOf, ServedDirectory } from '../served-directory.js';

const recorded = {
  signingKey: coniksKeys.signingPublicKeyHex,
  trusted: fixture('str/epoch-3.json'),
  registered: fixture('proof/register.json'),
  kept: fixture('proof/lookup-kept.json'),
  omitted: fixture('proof/lookup-omitted.json'),
  monitoring: fixture('proof/monitoring.json'),
  honest: fixture('history/honest.json'),
  fork: fixture('history/fork.json'),
};

async function askQuorum(cluster: Cluster, build: string) {
  const command = cluster.commandOf(build);
  await command.json('namespace', 'add', 'people', ...coniksOptions, ...patiently);
  await command.json('submit', 'people', coniksFixture('history/honest.json'), ...patiently);
  await command.json('rotate-key', ...patiently);
  await settled(cluster, founders);
  const get = (path: string) => cluster.get('node-1', path);
  return {
    info: await get('/info'),
    quorum: await get('/quorum'),
    coniks: { ...recorded, attestation: await get('/namespaces/people/audits/18') },
  };
}

async function askDirectory(cluster: Cluster, directory: ServedDirectory, build: string) {
  const key = keyOf(1);
  await directory.publish(build);
  const broken = readJson(await directory.breakPromise(build, cluster.commandOf(build)));
  await directory.holdBack(build);
  const pending = (await directory.register('user', key)).body;
  await directory.publish(build);
  const kept = await directory.get('/keys?name=user');
  const listing = await directory.get(`/?list-type=2&prefix=${kept.attestation.epoch}/`);
  const [, blobPath] = /<Key>(.*?)<\/Key>/.exec(listing);
  const blob = await directory.get(`/${blobPath}`);
  return { pins: directory.pins, key, answers: { pending, kept }, broken, blobPath, blob };
}

export async function inputsFrom(build: string): Promise<object> {
  const cluster = await Cluster.createWith(build, 'frost');
  let directory: ServedDirectory | undefined;
  try {
    await cluster.start(...founders);
    await settled(cluster, founders);
    directory = await ServedDirectory.create(cluster, cluster.commandOf(build));
    const fromQuorum = await askQuorum(cluster, build);
    return { ...fromQuorum, ...(await askDirectory(cluster, directory, build)) };
  } finally {
    await Promise.all([directory?.stop(), cluster.destroy()]);
  }
}
