import { attestationFrom, Backlog } from '@quorate/client';
import { type Attestation, QuorateError } from '@quorate/core';
import {
  findNamespace,
  type Namespace,
  namespaceNamed,
  type Receipt,
  type Report,
} from '@quorate/protocol';
import type { QuorumOptions } from '../flags/shared.js';
import { defaultKind, kinds } from '../log-kinds/index.js';
import type { Epoch } from '../log-kinds/kind-commands.js';
import { connected } from '../quorum/connection.js';
import { counted, print, say, warn, withProgress } from '../terminal/output.js';
import { Pace } from '../terminal/pace.js';

async function findEpochs(report: Report, name: string, paths: string[]): Promise<Epoch[]> {
  // The member that was asked may not know the namespace yet.
  const log = findNamespace(report, name)?.log;
  const { epochsIn } = await kinds[log?.kind ?? defaultKind].actions();
  return epochsIn(paths, log).catch((error: unknown) => {
    // Files of another kind of log than the default are no mistake, if the name is one.
    namespaceNamed(report, name);
    throw error;
  });
}

function describeOldest({ oldest }: Backlog): string {
  if (!oldest) return 'Done';
  const { epoch, sentBytes, uploadBytes } = oldest;
  return sentBytes < uploadBytes
    ? `Epoch ${epoch}: sending, ${Math.floor((100 * sentBytes) / uploadBytes)}%`
    : `Epoch ${epoch}: being verified and signed`;
}

function lineFor({ epoch, digest }: Attestation, { decision, repeated }: Receipt): string {
  const signers = decision.commits.map(({ member }) => member).sort();
  const outcome = repeated ? 'was signed already' : 'signed';
  return `Epoch ${epoch} ${outcome}: ${digest} (${signers.join(', ')})`;
}

/** The members try only the namespace's own settings, so they cannot tell which ones would fit. */
async function explained(error: unknown, namespace?: Namespace, epoch?: Epoch): Promise<unknown> {
  if (!namespace || !epoch || !(error instanceof QuorateError)) return error;
  const { explainRefusal } = await kinds[namespace.log.kind].actions();
  const cause = explainRefusal?.(error, epoch, namespace);
  return cause ? new QuorateError(error.code, cause, error.culprits) : error;
}

/** With --json the error is all that is printed, so it must say how far the command got. */
function withReach(error: unknown, attestations: Attestation[], total: string): unknown {
  const last = attestations.at(-1);
  if (!last || !(error instanceof QuorateError)) return error;
  const reach = `Attested before that: ${attestations.length} of ${total}, up to epoch ${last.epoch}.`;
  return new QuorateError(error.code, `${error.message} ${reach}`, error.culprits);
}

export async function submit(name: string, paths: string[], options: QuorumOptions): Promise<void> {
  await connected(options, async ({ client, identity, lineage, report }) => {
    const epochs = await findEpochs(report, name, paths);
    const total = counted(epochs.length, 'epoch');
    const backlog = new Backlog({ client, sender: identity.signer, report, name }, epochs);
    const attestations: Attestation[] = [];

    const collect = async (): Promise<void> => {
      let warned: string[] = [];
      for await (const receipt of backlog.receipts()) {
        // One fault shows in the receipt of every epoch that was in flight.
        const faults = receipt.faults.map(({ message }) => message);
        for (const fault of faults) if (!warned.includes(fault)) warn(fault);
        warned = faults;
        const attestation = attestationFrom(receipt, lineage);
        attestations.push(attestation);
        if (!options.json) say(lineFor(attestation, receipt));
      }
    };
    const pace = new Pace(total);
    const describe = (): string => {
      const stage = describeOldest(backlog);
      return epochs.length > 1 ? `${pace.describe(attestations.length)}. ${stage}` : stage;
    };

    await withProgress(describe, collect()).catch(async (error: unknown) => {
      const namespace = findNamespace(report, name);
      const refusal = await explained(error, namespace, epochs[attestations.length]);
      throw withReach(refusal, attestations, total);
    });
    print(options, attestations, [`${total} of ${name} attested.`]);
  });
}
