// Comparing the documents of a node or a mirror with its ledger.
import { isDeepStrictEqual } from 'node:util';
import { attempt } from '@quorate/core';
import { verifyNatively } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import {
  isPassing,
  type Ledger,
  Lineage,
  ledgerAtGenesis,
  linksOf,
  type Trail,
  trailBefore,
  trailOf,
} from '@quorate/protocol';
import type { PublicDocument } from '../documents/document.js';
import { publicDocument } from '../documents/public-documents.js';
import type { Reader } from '../documents/readers.js';
import { type Batch, type Checked, isJump, type Jump, stateOf } from './batch.js';
import {
  changedPathsOf,
  epochPathsOf,
  inGroups,
  lastEpochPathsOf,
  summaryPaths,
} from './document-paths.js';
import { walkBetween } from './jump.js';
import { flawed, parseServedQuorum, readLedgerJson } from './reading.js';
import { type Head, readHead, replay } from './replay.js';
import { checkSameRosters } from './rosters.js';
import { ServedCheckpoints } from './served-checkpoints.js';
import { ServedHead } from './served-head.js';
import { checkSnapshotJson, walkBack } from './snapshot.js';

/** Members may hold different commits for one install, so quorum files are compared by their entries. */
function meaningOf(path: string, json: unknown): unknown {
  if (path !== 'quorum') return json;
  const lineage = attempt(() => parseServedQuorum({ name: path }, json));
  return lineage && [lineage.quorum, lineage.installs.map(({ entry }) => entry)];
}

function flawIn(path: string, found: unknown, expected: PublicDocument): string | undefined {
  if (found === undefined) return `${path} is missing.`;
  const isSame =
    'json' in expected && isDeepStrictEqual(meaningOf(path, found), meaningOf(path, expected.json));
  return isSame ? undefined : `${path} differs from the ledger.`;
}

export class LedgerCheck {
  ledger: Ledger;
  replayedFrom = 1;
  readonly #reader: Reader;
  readonly #known: Lineage;
  readonly #lineage: Lineage;
  readonly #onProgress: (entries: number) => void;
  readonly #summaries = new Map<string, PublicDocument>();
  /** What each summary should have been at the looks so far. A cache may serve it late. */
  readonly #awaited = new Map<string, Set<PublicDocument>>();
  /** Each document that changes must be right once. It may be ahead at the other looks. */
  readonly #agreed = new Set<string>();
  readonly #checkpoints: ServedCheckpoints;
  readonly #head: ServedHead;
  #snapshot: Batch['snapshot'];
  /** Up to here, the trail has been walked, or is the chain itself. */
  #walked: Batch['before'];
  /** The lasting entries above the snapshot whose pages are yet to be checked, oldest first. */
  #unwalked: Trail[] = [];
  /** The last entry that was missing, and that the head said a snapshot stands for. */
  #excused = 0;
  #entries = 0;

  constructor(reader: Reader, known: Lineage, onProgress: (entries: number) => void) {
    this.#reader = reader;
    this.#known = known;
    this.#onProgress = onProgress;
    this.#checkpoints = new ServedCheckpoints(reader);
    this.#head = new ServedHead(reader);
    // Built anew, so that the rosters are those of the ledger being read.
    this.#lineage = new Lineage(known.genesis, [], verifyNatively);
    this.ledger = ledgerAtGenesis(known.genesis);
    this.#walked = this.ledger;
    this.#expect({ decisions: [], ledger: this.ledger }, summaryPaths);
  }

  /** Goes on to where the ledger stands now, and checks the documents that never change. */
  async readEntries(head: Head): Promise<void> {
    for await (const batch of replay(this.#reader, this.ledger, this.#lineage, { head })) {
      checkSameRosters(this.#reader, this.#known, this.#lineage, batch.ledger.height);
      if (isJump(batch)) await this.#checkSkipped(batch);
      await this.#checkLasting(batch);
      this.#expect(batch, changedPathsOf(batch));
      this.#checkpoints.follow(batch);
      this.#head.follow(batch, head);
      this.#noteUnwalked(batch);
      this.#snapshot = batch.snapshot ?? this.#snapshot;
      if (isJump(batch) || !batch.ledger.trail) this.#walked = batch.ledger;
      this.ledger = batch.ledger;
    }
    await this.#checkNewestPages();
    const { generation } = this.#known.roster;
    if (this.ledger.roster.generation >= generation) return;
    const flaw = `it ends at entry ${this.ledger.height}, before generation ${generation}.`;
    throw flawed(this.#reader, flaw);
  }

  /** Names a document that has yet to agree with the entries, if there is one. */
  async lookAtChanging(head: Head): Promise<string | undefined> {
    const flaws = [this.#head.look(head)];
    for (const [path, expected] of this.#summaries) {
      if (!this.#agreed.has(path)) flaws.push(await this.#flawInSummary(path, expected));
    }
    flaws.push(await this.#flawInSnapshot(), await this.#checkpoints.look(this.ledger));
    if (this.#excused > 0 && this.#excused >= (this.ledger.snapshotHeight ?? 0)) {
      flaws.push(`ledger/${this.#excused} is missing.`);
    }
    return flaws.find((flaw) => flaw !== undefined);
  }

  async #flawInSummary(path: string, latest: PublicDocument): Promise<string | undefined> {
    const awaited = (this.#awaited.get(path) ?? new Set()).add(latest);
    this.#awaited.set(path, awaited);
    const found = await this.#read(path);
    const flaws = [...awaited].map((expected) => flawIn(path, found, expected));
    if (!flaws.includes(undefined)) return flaws[0];
    this.#agreed.add(path);
    return undefined;
  }

  #read(path: string, bytesMax?: number): Promise<unknown> {
    return readLedgerJson(this.#reader, path, bytesMax);
  }

  #expect(checked: Checked, paths: string[]): void {
    const state = stateOf(checked, this.#lineage);
    for (const path of paths) {
      const document = publicDocument(state, path);
      if (document) this.#summaries.set(path, document);
    }
  }

  async #checkSkipped({ before, snapshot, ledger }: Jump): Promise<void> {
    const [top, bottom] = [trailOf(snapshot.state), trailOf(before)];
    for await (const { links } of walkBetween(this.#reader, top, bottom, this.#lineage)) {
      const checked = { decisions: links.map(({ decision }) => decision), ledger };
      await this.#checkLasting(checked);
      this.#expect(checked, lastEpochPathsOf(checked));
    }
    this.replayedFrom = ledger.height;
  }

  /** The entries too, since they may have been read as a range or a page. */
  async #checkLasting(checked: Checked): Promise<void> {
    const fail = (flaw: string | undefined): void => {
      if (flaw) throw flawed(this.#reader, flaw);
    };
    await inGroups(checked.decisions, async (decision) => {
      const { entry } = decision;
      const path = `ledger/${entry.height}`;
      const found = await this.#read(path);
      if (found === undefined && isPassing(entry) && (await this.#mayDrop(entry.height))) return;
      fail(flawIn(path, found, { json: decision, isLasting: true }));
    });
    const state = stateOf(checked, this.#lineage);
    await inGroups(epochPathsOf(checked), async (path) => {
      const expected = publicDocument(state, path);
      fail(expected && flawIn(path, await this.#read(path), expected));
    });
    this.#entries += checked.decisions.length;
    this.#onProgress(this.#entries);
  }

  async #mayDrop(height: number): Promise<boolean> {
    if (height >= ((await readHead(this.#reader)).snapshotHeight ?? 0)) return false;
    this.#excused = Math.max(this.#excused, height);
    return true;
  }

  #noteUnwalked({ before, decisions, ledger, snapshot }: Batch): void {
    if (snapshot) this.#unwalked = [];
    if (!ledger.trail || decisions.every(({ entry }) => isPassing(entry))) return;
    this.#unwalked.push(...linksOf(before, decisions).slice(1).map(trailBefore), ledger.trail);
  }

  /** The next snapshot will lead through them. A mirror may have yet to write the newest. */
  async #checkNewestPages(): Promise<void> {
    const starts = this.#unwalked.splice(0);
    const floor = (starts[0]?.height ?? 0) - 1;
    let next = Number.POSITIVE_INFINITY;
    for (const start of starts.reverse()) {
      if (start.height > next) continue;
      if ((await this.#read(`ledger/trail/${start.height}`)) === undefined) continue;
      const page = await walkBack(this.#reader, start, floor, this.#lineage).next();
      for (const link of page.done ? [] : page.value) next = trailBefore(link).height;
    }
  }

  /** Even where no entry is missing, since a newcomer or a mirror would start from it. */
  async #flawInSnapshot(): Promise<string | undefined> {
    const path = 'ledger/snapshot';
    if (this.#agreed.has(path)) return undefined;
    const latest = this.#snapshot;
    const found = await this.#read(path, hostLimits.snapshotBytesMax);
    if (found === undefined) return latest && `${path} is missing.`;
    if (!latest || !isDeepStrictEqual(Object(found).decision?.entry, latest.decision.entry)) {
      return `${path} differs from the ledger.`;
    }
    checkSnapshotJson(this.#reader, found, this.#lineage);
    const [top, bottom] = [trailOf(latest.state), trailOf(this.#walked)];
    for await (const _page of walkBetween(this.#reader, top, bottom, this.#lineage));
    this.#agreed.add(path);
    return undefined;
  }
}
