import type { Readable } from 'node:stream';
import { QuorateError } from '@quorate/core';
import { chunksOf } from '@quorate/host/files';
import { verifyNatively } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import {
  type Decision,
  decisionSchema,
  Lineage,
  type Link,
  ledgerAtGenesis,
  linksOf,
  type Trail,
  trailOf,
} from '@quorate/protocol';
import { changing, type PublicDocument } from '../documents/document.js';
import { publicDocument } from '../documents/public-documents.js';
import { contentOf, type Reader } from '../documents/readers.js';
import { copyEvidence, listEvidence } from '../evidence/copy.js';
import { type Batch, type Checked, isJump, type Jump, stateOf } from '../ledger/batch.js';
import {
  changedPathsOf,
  checkpointPathsOf,
  entryPathsOf,
  epochPathsOf,
  inGroups,
  lastEpochPathsOf,
  summaryPaths,
} from '../ledger/document-paths.js';
import { walkBetween } from '../ledger/jump.js';
import { readLedgerJson } from '../ledger/reading.js';
import { replay } from '../ledger/replay.js';
import { checkSameRosters, lineageAt } from '../ledger/rosters.js';
import {
  type Progress,
  progressJsonOf,
  progressPath,
  type Resumed,
  resume,
  type Span,
  withPassing,
} from './progress.js';
import type { MirrorTarget } from './targets.js';

/**
 * Writes the public API as static files. It checks all that it writes, so the node need not be
 * trusted. A document is written before any that points to it, and the progress last.
 */
export class Mirror {
  readonly #target: MirrorTarget;
  readonly #trusted: Lineage;
  #lineage: Lineage;
  #progress: Progress;
  #isStarted: boolean;
  #previousSnapshot: number;
  /** Its snapshot may be out already, and then the mirror must not go on from before it. */
  #unfinished: Batch | undefined;

  private constructor(target: MirrorTarget, trusted: Lineage, resumed: Resumed | undefined) {
    this.#target = target;
    this.#trusted = trusted;
    const { genesis } = trusted;
    this.#lineage = resumed?.lineage ?? new Lineage(genesis, [], verifyNatively);
    this.#progress = resumed?.progress ?? { ledger: ledgerAtGenesis(genesis), passing: [] };
    this.#isStarted = resumed !== undefined;
    this.#previousSnapshot = resumed?.previousSnapshot ?? 0;
    this.#unfinished = resumed?.unfinished;
  }

  /** Goes on from where an earlier run stopped. */
  static async open(target: MirrorTarget, known: Lineage): Promise<Mirror> {
    return new Mirror(target, known, await resume(target, known));
  }

  get height(): number {
    return this.#progress.ledger.height;
  }

  async update(source: Reader): Promise<void> {
    if (!this.#isStarted) await this.#start();
    if (this.#unfinished) await this.#finish(this.#unfinished);
    // An update that failed may have left it ahead.
    this.#lineage = lineageAt(this.#lineage, this.height);
    const { ledger } = this.#progress;
    for await (const batch of replay(source, ledger, this.#lineage, { skipsCheckpoints: true })) {
      checkSameRosters(source, this.#trusted, this.#lineage, batch.ledger.height);
      if (isJump(batch)) {
        await this.#writeSkipped(source, batch);
        await this.#noteStrays(batch);
      }
      await this.#write(batch);
      if (batch.snapshot) await this.#deleteOldEntries();
    }
    await this.#updateEvidence(source);
    await this.#deleteOldEntries();
  }

  async #start(): Promise<void> {
    const { ledger } = this.#progress;
    const batch = { before: ledger, decisions: [], ledger };
    await this.#putAll(batch, summaryPaths);
    await this.#finish(batch);
    this.#isStarted = true;
  }

  async #write(batch: Batch): Promise<void> {
    const { walked, ...progress } = this.#progress;
    // These entries may put older summaries in the place of those that the walk wrote.
    if (walked && !isJump(batch)) await this.#save(progress);
    await this.#writeEntries(batch, linksOf(batch.before, batch.decisions).reverse());
    await this.#putAll(batch, [...changedPathsOf(batch), ...checkpointPathsOf(batch)]);
    await this.#finish(batch);
  }

  /** `links` are the lasting ones of the entries, newest first. */
  async #writeEntries(checked: Checked, links: Link[]): Promise<void> {
    await this.#putAll(checked, epochPathsOf(checked));
    await this.#putAll(checked, entryPathsOf(checked));
    // While the chain is whole, the entries lead back by themselves.
    const [newest] = links;
    if (!newest?.before) return;
    await this.#put(`ledger/trail/${newest.decision.entry.height}`, changing({ links }));
  }

  async #finish(batch: Batch): Promise<void> {
    const { decisions, ledger, snapshot } = batch;
    if (snapshot) this.#unfinished = batch;
    await this.#put('ledger/snapshot', changing(snapshot));
    await this.#putAll(batch, ['ledger/head']);
    const passing = ledger.witness ? withPassing(this.#progress.passing, decisions) : [];
    await this.#save({ ledger, passing });
    this.#previousSnapshot = snapshot?.state.snapshotHeight ?? this.#previousSnapshot;
    this.#unfinished = undefined;
  }

  /** The walk may be long, so it is noted page by page, and a later jump leaves that part out. */
  async #writeSkipped(source: Reader, { before, snapshot, ledger }: Jump): Promise<void> {
    const top = trailOf(snapshot.state);
    const copy = async (from: Trail, to: Trail, isNoted: boolean): Promise<void> => {
      for await (const { links, rest } of walkBetween(source, from, to, this.#lineage)) {
        const checked = { decisions: links.map(({ decision }) => decision), ledger };
        await this.#writeEntries(checked, links);
        await this.#putAll(checked, lastEpochPathsOf(checked));
        if (isNoted) await this.#save({ ...this.#progress, walked: { top, rest } });
      }
    };
    const { walked } = this.#progress;
    const bottom = trailOf(before);
    // Another source may have an older snapshot, or no page that starts there.
    const goesOn =
      walked &&
      walked.top.height <= top.height &&
      (walked.rest.height === bottom.height ||
        (await readLedgerJson(source, `ledger/trail/${walked.rest.height}`)) !== undefined);
    if (goesOn) await copy(top, walked.top, false);
    await copy(goesOn ? walked.rest : top, bottom, true);
  }

  /** A run that was stopped may have written entries that it never noted, and now never will. */
  async #noteStrays({ before, snapshot, ledger }: Jump): Promise<void> {
    if (!ledger.witness) return;
    const length = Math.min(hostLimits.rangeMax, snapshot.state.height - before.height);
    const heights = Array.from({ length }, (_, offset) => before.height + 1 + offset);
    const held: Decision[] = [];
    await inGroups(heights, async (height) => {
      const json = await readLedgerJson(this.#target, `ledger/${height}`);
      const decision = decisionSchema.safeParse(json).data;
      if (decision?.entry.height === height) held.push(decision);
    });
    await this.#save({ ...this.#progress, passing: withPassing(this.#progress.passing, held) });
  }

  /** The entries since the previous snapshot stay, for readers who are still busy with that one. */
  async #deleteOldEntries(): Promise<void> {
    const keptFrom = this.#previousSnapshot;
    const { passing } = this.#progress;
    const heights = passing.flatMap(([first, last]) => {
      const length = Math.min(last + 1, keptFrom) - first;
      return Array.from({ length }, (_, offset) => first + offset);
    });
    if (heights.length === 0) return;
    await inGroups(heights, (height) => this.#target.remove(`ledger/${height}`));
    const kept = passing.flatMap(([first, last]): Span[] =>
      last < keptFrom ? [] : [[Math.max(first, keptFrom), last]],
    );
    await this.#save({ ...this.#progress, passing: kept });
  }

  async #save(progress: Progress): Promise<void> {
    await this.#put(progressPath, changing(progressJsonOf(progress)));
    this.#progress = progress;
  }

  #putAll(checked: Checked, paths: string[]): Promise<void> {
    const state = stateOf(checked, this.#lineage);
    return inGroups(paths, (path) => this.#put(path, publicDocument(state, path)));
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
