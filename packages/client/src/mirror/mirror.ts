import type { Readable } from 'node:stream';
import { QuorateError } from '@quorate/core';
import { chunksOf } from '@quorate/host/files';
import { type Format, parseVersioned, versionedJsonOf } from '@quorate/host/formats';
import { parseQuorumJson, verifyNatively } from '@quorate/host/identity';
import {
  type Ledger,
  Lineage,
  ledgerAtGenesis,
  ledgerSchema,
  newestVersion,
  rulesVersionOf,
} from '@quorate/protocol';
import { z } from 'zod';
import type { PublicDocument } from '../documents/document.js';
import { publicDocument } from '../documents/public-documents.js';
import { contentOf, type Reader, readJson, readJsonIfThere } from '../documents/readers.js';
import { copyEvidence, listEvidence } from '../evidence/copy.js';
import { changedPathsOf, epochPathsOf, inGroups } from '../ledger/document-paths.js';
import { type Batch, checkSameRosters, replay, stateOf } from '../ledger/replay.js';
import type { MirrorTarget } from './targets.js';

const progressPath = 'mirror.json';

const progressFormat: Format<{ ledger: Ledger }> = {
  name: 'quorate-mirror',
  version: newestVersion,
  versionOf: ({ ledger }) => rulesVersionOf(ledger),
  title: "mirror's progress file",
  schema: z.strictObject({ ledger: ledgerSchema }),
};

/** Writes the public API as static files. It checks all that it writes, so the node need not be trusted. */
export class Mirror {
  readonly #target: MirrorTarget;
  readonly #trusted: Lineage;
  readonly #lineage: Lineage;
  #ledger: Ledger;
  #isStarted: boolean;

  private constructor(target: MirrorTarget, trusted: Lineage, lineage: Lineage, ledger?: Ledger) {
    this.#trusted = trusted;
    this.#target = target;
    this.#lineage = lineage;
    this.#ledger = ledger ?? ledgerAtGenesis(lineage.genesis);
    this.#isStarted = ledger !== undefined;
  }

  /** Goes on from where an earlier run stopped. */
  static async open(target: MirrorTarget, known: Lineage): Promise<Mirror> {
    const json = await readJsonIfThere(target, progressPath);
    if (json === undefined)
      return new Mirror(target, known, new Lineage(known.genesis, [], verifyNatively));
    const { ledger } = parseVersioned(json, `${progressPath} of ${target.name}`, progressFormat);
    const lineage = parseQuorumJson(await readJson(target, 'quorum'), `quorum of ${target.name}`);
    if (ledger.quorum !== known.quorum || lineage.quorum !== known.quorum) {
      throw new QuorateError(
        'usage',
        `${target.name} mirrors another quorum. Choose an empty place.`,
      );
    }
    return new Mirror(target, known, lineage, ledger);
  }

  get height(): number {
    return this.#ledger.height;
  }

  async update(source: Reader): Promise<void> {
    if (!this.#isStarted) await this.#write({ decisions: [], ledger: this.#ledger });
    this.#isStarted = true;
    for await (const batch of replay(source, this.#ledger, this.#lineage)) {
      checkSameRosters(source, this.#trusted, this.#lineage);
      await this.#write(batch);
    }
    await this.#updateEvidence(source);
  }

  /** A document is written before any that points to it, and the progress last. */
  async #write(batch: Batch): Promise<void> {
    const state = stateOf(batch, this.#lineage);
    const writes: Promise<void>[] = [];
    const put = (path: string): Promise<void> => {
      const write = this.#put(path, publicDocument(state, path));
      writes.push(write);
      return write;
    };
    const entries = batch.decisions.map(({ entry }) => `ledger/${entry.height}`);
    for (const paths of [epochPathsOf(batch), entries, changedPathsOf(batch), ['ledger/head']]) {
      // A write that outlived a failure could land on top of a newer one.
      await inGroups(paths, put).finally(() => Promise.allSettled(writes));
    }
    const { ledger } = batch;
    await this.#put(progressPath, {
      json: versionedJsonOf(progressFormat, { ledger }),
      isLasting: false,
    });
    this.#ledger = ledger;
  }

  async #put(path: string, document: PublicDocument | undefined): Promise<void> {
    if (document) await this.#target.write(path, chunksOf(contentOf(document)), document.isLasting);
  }

  async #updateEvidence(source: Reader): Promise<void> {
    const mirrored = await listEvidence(this.#target).catch((error: unknown) => {
      if (error instanceof QuorateError && error.code === 'not-found') return undefined;
      throw error;
    });
    const held = [...(mirrored ?? [])];
    const list = (): Promise<void> =>
      this.#put('evidence', { json: { evidence: held }, isLasting: false });
    if (!mirrored) await list();
    for (const { id } of await listEvidence(source)) {
      if (held.some((one) => one.id === id)) continue;
      const write = (suffix: string, content: Readable): Promise<void> =>
        this.#target.write(`evidence/${id}${suffix}`, content, true);
      held.unshift(await copyEvidence(source, id, this.#lineage, write));
      await list();
    }
  }
}
