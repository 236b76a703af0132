import type { Attestation } from '@quorate/core';
import { attestationFrom, prepareEpoch } from '@quorate/node/client';
import type { Receipt } from '@quorate/protocol';
import { type Blob, findBlobs } from '../blobs.js';
import type { QuorumOptions } from '../commands/shared.js';
import { counted, print, say, warn, withProgress } from '../output.js';
import { type Connection, connected } from '../quorum.js';

/** The next epochs are sent and verified while one is being decided. */
const epochsInFlightMax = 4;

interface InFlight {
  receipt: Promise<Receipt>;
  describe(): string;
}

async function send(connection: Connection, name: string, { step, path }: Blob): Promise<InFlight> {
  const { client, identity, lineage, report } = connection;
  const namespace = report.namespaces.find((known) => known.name === name) ?? { name };
  const { request, attachment } = await prepareEpoch(
    identity.signer,
    lineage.quorum,
    namespace,
    step,
    path,
  );
  const total = attachment.upload ? (request.publication?.proofBytes ?? 0) : 0;
  let sent = 0;
  const onSent = (bytes: number): void => {
    sent += bytes;
  };
  const upload = attachment.upload && { ...attachment.upload, onSent };
  const receipt = client.submit(request, { ...attachment, upload });
  // Failures are reported in epoch order, when this one's turn comes.
  receipt.catch(() => undefined);
  const stage = (): string =>
    sent < total ? `sending, ${Math.floor((100 * sent) / total)}%` : 'being verified and signed';
  return { receipt, describe: () => `Epoch ${step.epoch}: ${stage()}` };
}

export async function submit(name: string, paths: string[], options: QuorumOptions): Promise<void> {
  const blobs = await findBlobs(paths);
  await connected(options, async (connection) => {
    const attestations: Attestation[] = [];
    const inFlight: InFlight[] = [];
    const finishOldest = async (): Promise<void> => {
      const oldest = inFlight.shift();
      if (!oldest) return;
      const receipt = await withProgress(oldest.describe, oldest.receipt);
      const attestation = attestationFrom(receipt, connection.lineage);
      attestations.push(attestation);
      for (const { message } of receipt.faults) warn(message);
      const signers = receipt.decision.commits.map(({ member }) => member).sort();
      const outcome = receipt.repeated ? 'was signed already' : 'signed';
      const line = `Epoch ${attestation.epoch} ${outcome}: ${attestation.digest} (${signers.join(', ')})`;
      if (!options.json) say(line);
    };

    for (const blob of blobs) {
      if (inFlight.length === epochsInFlightMax) await finishOldest();
      inFlight.push(await send(connection, name, blob));
    }
    while (inFlight.length > 0) await finishOldest();
    print(options, attestations, [`${counted(attestations.length, 'epoch')} of ${name} attested.`]);
  });
}
