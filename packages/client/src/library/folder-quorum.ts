import { type Attestation, QuorateError } from '@quorate/core';
import { type KeyFolder, keyFolderPaths, readQuorumFile } from '@quorate/host/identity';
import { findNamespace, type Report, thresholdOf } from '@quorate/protocol';
import { attestationFrom, prepareEpoch, QuorumClient, saveLineage } from '../quorum/index.js';
import { checkPublication, readStep } from './arguments.js';
import type { EpochStep, Quorum, QuorumStatus } from './types.js';

type Work<T> = (client: QuorumClient, report: Report) => Promise<T> | T;

/** No namespace has this name. */
const statusQueue = '';

/**
 * Each call finds a member afresh, as a command does. So nothing is remembered that could go stale
 * over months: not a connection, a namespace's settings, or which members once failed.
 */
export class FolderQuorum implements Quorum {
  readonly #dir: string;
  readonly #folder: KeyFolder;
  readonly #timeoutMs: number | undefined;
  readonly #clients = new Set<QuorumClient>();
  /** The last call for each namespace. These promises never reject. */
  readonly #queues = new Map<string, Promise<unknown>>();
  #isClosed = false;

  constructor(dir: string, folder: KeyFolder, timeoutMs: number | undefined) {
    this.#dir = dir;
    this.#folder = folder;
    this.#timeoutMs = timeoutMs;
  }

  async publish(name: string, given: EpochStep, blob: Uint8Array | string): Promise<Attestation> {
    checkPublication(name, blob);
    const step = readStep(given);
    const { identity, lineage } = this.#folder;
    return this.#inTurn(name, async (client, report) => {
      const namespace = findNamespace(report, name) ?? { name };
      const epoch = await prepareEpoch(identity.signer, lineage.quorum, namespace, step, blob);
      return attestationFrom(await client.submit(epoch.request, epoch.attachment), lineage);
    });
  }

  async status(): Promise<QuorumStatus> {
    return this.#inTurn(statusQueue, ({ lineage: { roster } }, report) => ({
      publicKey: roster.key?.publicKey ?? null,
      generation: roster.generation,
      threshold: thresholdOf(roster.members.length),
      hasQuorum: report.current,
      height: report.height,
      members: roster.members.map(({ name }) => ({
        name,
        reachable: report.members.some((member) => member.name === name && member.reachable),
      })),
      namespaces: report.namespaces.map(({ name, disabled, latest }) => ({
        name,
        disabled,
        latest,
      })),
    }));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#clients].map((client) => client.close()));
    await Promise.all(this.#queues.values());
  }

  /** Keeps the epochs of a namespace in order, and a burst of calls to one connection at a time. */
  #inTurn<T>(queue: string, work: Work<T>): Promise<T> {
    if (this.#isClosed) throw new QuorateError('usage', 'This client is closed. Connect again.');
    const earlier = this.#queues.get(queue) ?? Promise.resolve();
    const result = earlier.then(() => this.#withMember(work));
    const leave = (): void => {
      if (this.#queues.get(queue) === settled) this.#queues.delete(queue);
    };
    const settled: Promise<void> = result.then(leave, leave);
    this.#queues.set(queue, settled);
    return result;
  }

  async #withMember<T>(work: Work<T>): Promise<T> {
    const { identity, lineage } = this.#folder;
    const filedGeneration = await this.#followQuorumFile();
    const client = new QuorumClient({ identity, lineage, timeoutMs: this.#timeoutMs });
    this.#clients.add(client);
    try {
      // A call that waited its turn then fails as one that was under way does.
      if (this.#isClosed) await client.close();
      return await work(client, (await client.connect()).report);
    } finally {
      await client.close();
      this.#clients.delete(client);
      if (lineage.roster.generation > filedGeneration) {
        await saveLineage(this.#dir, lineage, (line) =>
          process.emitWarning(line, 'QuorateWarning'),
        );
      }
    }
  }

  /** A newer file is the only way to a quorum whose members have all been replaced or moved. */
  async #followQuorumFile(): Promise<number> {
    const { lineage } = this.#folder;
    const filed = await readQuorumFile(keyFolderPaths(this.#dir).quorum).catch(() => undefined);
    if (filed?.quorum !== lineage.quorum) return lineage.roster.generation;
    for (const install of filed.installs) lineage.follow(install);
    return filed.roster.generation;
  }
}
