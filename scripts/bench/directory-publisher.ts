// Bundled and run as a process by the benchmark, so that it is timed as the command would be.
import { toHex } from '@quorate/core';
import { encodeLookupProof, type LookupProof } from '@quorate/core/lookup';
import { Directory, placeOf } from '@quorate/directory';
import { useFastestCurve } from '@quorate/host/curve';
import { akdTestVrfSecret as vrfSecret } from '../../test/conformance/akd-test-key.js';
import { batches, configuration, lookedUp, type Published } from './directory-workload.js';

const [workerScript = '', path = '', database] = process.argv.slice(2);
await useFastestCurve();
const place = await placeOf(path, database);
const vrfKey = await Directory.create(place, configuration, vrfSecret);
const directory = await Directory.open(place, { vrfSecret, workerScript: new URL(workerScript) });
const tree = await directory.claim();

const epochMs: number[] = [];
for (const batch of batches()) {
  const startedAt = performance.now();
  await tree.publish(batch);
  epochMs.push(performance.now() - startedAt);
}
const proofs: string[] = [];
for (const name of lookedUp()) {
  proofs.push(
    toHex(encodeLookupProof((await tree.lookup({ name, epoch: tree.epoch })) as LookupProof)),
  );
}
const published: Published = {
  epochMs,
  vrfKey,
  root: toHex(await tree.rootHash(tree.epoch)),
  proofs,
};
await tree.writer.release();
await directory.close();
console.log(JSON.stringify(published));
