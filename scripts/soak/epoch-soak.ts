import { ok } from 'node:assert';
import { checkAttestations, checkFolders } from './audit.js';
import { Publisher } from './epochs.js';
import type { Soak } from './soak.js';

/** Returns its figures. */
export async function soakEpochs(soak: Soak, epochs: number): Promise<object> {
  const publisher = new Publisher(soak);
  const publish = async (): Promise<void> => {
    while (soak.steps < epochs && (await soak.awaitTurn())) {
      if (await publisher.publishNext()) soak.countStep();
    }
  };
  await soak.run(publish());
  ok(soak.steps === epochs, `only ${soak.steps} epochs in the time allowed`);
  await checkAttestations(soak.cluster, publisher.acknowledged);
  await checkFolders(soak.cluster);
  return { epochs };
}
