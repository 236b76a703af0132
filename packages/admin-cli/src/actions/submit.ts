import { attestationFrom, prepareEpoch } from '@quorate/client';
import type { Attestation } from '@quorate/core';
import { type Namespace, namespaceNamed, type Receipt } from '@quorate/protocol';
import type { QuorumOptions } from '../flags/shared.js';
import { defaultKind, kinds } from '../log-kinds/index.js';
import type { Epoch } from '../log-kinds/kind-commands.js';
import { type Connection, connected } from '../quorum/connection.js';
import { counted, print, say, warn, withProgress } from '../terminal/output.js';

/** The next epochs are sent and verified while one is being decided. */
const epochsInFlightMax = 4;

interface InFlight {
  receipt: Promise<Receipt>;
  describe(): string;
}

/** The member that was asked may not know the namespace yet. */
type Target = Pick<Namespace, 'name'> & Partial<Namespace>;

async function send(
  connection: Connection,
  namespace: Target,
  { step, path }: Epoch,
): Promise<InFlight> {
  const { client, identity, lineage } = connection;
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
  await connected(options, async (connection) => {
    const known = connection.report.namespaces.find((namespace) => namespace.name === name);
    const { epochsIn } = await kinds[known?.log.kind ?? defaultKind].actions();
    const epochs = await epochsIn(paths, known?.log).catch((error: unknown) => {
      // Files of another kind of log than the default are no mistake, if the name is one.
      namespaceNamed(connection.report, name);
      throw error;
    });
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

    for (const epoch of epochs) {
      if (inFlight.length === epochsInFlightMax) await finishOldest();
      inFlight.push(await send(connection, known ?? { name }, epoch));
      // Signed epochs go singly, so that a fork is refused where it starts and nothing follows it.
      if (known && epoch.step.epoch <= known.latest.epoch) await finishOldest();
    }
    while (inFlight.length > 0) await finishOldest();
    print(options, attestations, [`${counted(attestations.length, 'epoch')} of ${name} attested.`]);
  });
}
