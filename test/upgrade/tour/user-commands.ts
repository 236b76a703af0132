// The commands of the users of a directory, and of a CONIKS client.
import { writeFileSync } from 'node:fs';
import type { Cluster } from '../../support/cluster.js';
import { coniksFixture } from '../../support/coniks-server.js';
import { coniksKeys } from '../quorum.js';
import { hashing, keyOf, type ServedDirectory } from '../served-directory.js';
import type { Tour } from './tour.js';

export async function useDirectory(tour: Tour, directory: ServedDirectory): Promise<void> {
  await directory.publish(tour.serverBuild);
  const record = await directory.breakPromise(tour.serverBuild, tour);
  await tour.json('directory', 'verify-evidence', record, ...directory.pinning);

  await directory.holdBack(tour.serverBuild);
  await tour.json(...directory.asOwner('register', 'user', '--key', keyOf(1)));
  await tour.json(...directory.asOwner('lookup', 'user', '--accept-promise'));
  await directory.publish(tour.serverBuild);
  await tour.json(...directory.asOwner('lookup', 'user', '--quorum', `${tour.dir}/quorum.json`));
  await directory.register('user', keyOf(2));
  await directory.published();
  await tour.json(...directory.asOwner('history', 'user'));
  await tour.run(...directory.asOwner('monitor', 'user', '--json'));

  for (const kind of ['lookup', 'history']) {
    const { attestation, proof } = await directory.get(`/akd/${kind}?name=user`);
    const file = `${tour.dir}/${kind}.proof`;
    writeFileSync(file, proof);
    await tour.json(
      ...['proof', kind, file, '--name', 'user', '--vrf-key', directory.pins.vrfKey, ...hashing],
      ...['--epoch', `${attestation.epoch}`, '--root', attestation.digest],
    );
  }

  await directory.stop();
  await tour.json('directory', 'prune', '--dir', directory.dir, '--through', '100');
  await tour.run(...directory.asOwner('lookup', 'user', '--json'));
}

export async function useConiksClient(tour: Tour, cluster: Cluster): Promise<void> {
  const coniks = (...args: string[]) =>
    tour.json('coniks', ...args, '--state', cluster.path('client.json'));
  const verify = (proof: string, ...flags: string[]) =>
    coniks('verify', coniksFixture(`proof/${proof}.json`), '--name', 'user7', ...flags);
  const { publicKey } = await cluster.get('node-1', '/quorum');

  await coniks(
    'init',
    coniksFixture('str/epoch-3.json'),
    '--signing-key',
    coniksKeys.signingPublicKey,
  );
  await verify('register', '--type', 'registration');
  await verify('lookup-kept');
  const from = ['--from', cluster.card('node-1').httpUrl];
  await coniks('compare', ...from, '--namespace', 'people', '--key', publicKey);
}
