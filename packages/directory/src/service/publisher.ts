import { attestationFrom, prepareEpoch, type QuorumClient } from '@quorate/client';
import { QuorateError, toHex } from '@quorate/core';
import { stepOf } from '@quorate/core/akd';
import type { SignedRoot } from '@quorate/core/client';
import type { Identity } from '@quorate/host/identity';
import { type Lineage, type Namespace, namespaceNamed } from '@quorate/protocol';
import type { Directory } from '../store/directory.js';
import type { Registry } from './registry.js';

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

/** A store from an old backup would sign a second root for some epoch, and convict itself. */
function checkSameHistory(directory: Directory, { name, latest }: Namespace): void {
  const { epoch, digest } = latest;
  if (epoch <= directory.epoch && toHex(directory.rootHash(epoch)) === digest) return;
  throw new QuorateError(
    'folder-damaged',
    `A member says that "${name}" has the root ${digest} at epoch ${epoch}, which this store does not hold. Nothing is published. Check the namespace's configuration, and that the store is not an old copy.`,
  );
}

/** Has the quorum sign the next epoch. After any failure, calling it again sends the same step. */
export async function publishNext(
  registry: Registry,
  client: QuorumClient,
  { signer }: Identity,
): Promise<SignedRoot> {
  const { directory } = registry;
  const { lineage } = client;
  // Sealing comes after this, so that a quorum that is down does not close an epoch early.
  const namespace = namespaceNamed((await client.connect()).report, registry.namespace);
  checkSameHistory(directory, namespace);

  const { step, blob } = directory.auditBlob(await registry.seal());
  const epoch = await prepareEpoch(signer, lineage.quorum, namespace, stepOf(step), blob);
  const receipt = await client.submit(epoch.request, epoch.attachment);
  const attestation = attestationFrom(receipt, lineage);
  const signed = { attestation, info: infoOf(lineage), decision: receipt.decision };
  await registry.recordSigned(signed);
  return signed;
}
