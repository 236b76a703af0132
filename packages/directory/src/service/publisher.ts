import { attestationFrom, prepareEpoch, type QuorumClient } from '@quorate/client';
import { stepOf } from '@quorate/core/akd';
import type { SignedRoot } from '@quorate/core/client';
import type { Lineage } from '@quorate/protocol';
import type { DirectoryFolder } from '../folder/folder.js';
import type { Registry } from '../registry/registry.js';
import { fittingNamespace } from './namespace-fit.js';

/** The quorum's keys as its `/info` lists them, so that clients can follow rotations offline. */
function infoOf({ genesis, installs }: Lineage): unknown {
  const periods = [
    { key: genesis.roster.key, since: genesis.createdAt, endorsement: null },
    ...installs.map(({ entry: { request, timestamp }, signature }) => ({
      key: request.type === 'install' ? request.roster.key : null,
      since: timestamp,
      endorsement: signature,
    })),
  ];
  const keys = periods.flatMap(({ key, since, endorsement }, index) =>
    key && key.publicKey !== periods[index - 1]?.key?.publicKey
      ? [{ public_key: key.publicKey, not_before: since, endorsement }]
      : [],
  );
  return { keys };
}

/** Has the quorum sign the next epoch. After any failure, calling it again sends the same step. */
export async function publishNext(
  registry: Registry,
  client: QuorumClient,
  { signer, directory }: DirectoryFolder,
): Promise<SignedRoot> {
  const { lineage } = client;
  const { configuration } = directory;
  const wanted = { namespace: registry.namespace, directoryKey: signer.publicKey, configuration };
  // Sealing comes after this, so that a quorum that is down does not close an epoch early.
  const namespace = await fittingNamespace(client, registry, wanted);

  const { step, blob } = await registry.tree.auditBlob(await registry.seal());
  const epoch = await prepareEpoch(signer, lineage.quorum, namespace, stepOf(step), blob);
  const receipt = await client.submit(epoch.request, epoch.attachment);
  const attestation = attestationFrom(receipt, lineage);
  const signed = { attestation, info: infoOf(lineage), decision: receipt.decision };
  await registry.recordSigned(signed, step.epoch > namespace.latest.epoch);
  return signed;
}
