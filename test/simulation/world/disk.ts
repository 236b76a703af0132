import { QuorateError } from '@quorate/core';
import {
  type Archive,
  type Decision,
  type Genesis,
  type HeldShard,
  heldShardSchema,
  indexKeysOf,
  isFiled,
  isPassing,
  type Ledger,
  type Link,
  ledgerAtGenesis,
  ledgerSchema,
  linksOf,
  type Output,
  type Snapshot,
  type Stored,
  type Trail,
  trailOf,
  type Voting,
  votingSchema,
} from '@quorate/protocol';

/** Holds what was synced, and nothing else. The host decides when a write lands, and whether. */
export class Disk implements Archive {
  ledger: Ledger;
  voting: Voting | undefined;
  shards: HeldShard[];
  snapshot: Snapshot | undefined;
  readonly #genesis: Genesis;
  #passing = new Map<number, Decision>();
  #lasting = new Map<number, Link>();
  #byIndexKey = new Map<string, Decision>();
  /** What each restore skipped: the lasting entries from `trail` down to just above `floor`. */
  #gaps: readonly { trail: Trail; floor: number }[] = [];

  constructor(genesis: Genesis, shards: HeldShard[]) {
    this.#genesis = genesis;
    this.ledger = ledgerAtGenesis(genesis);
    this.shards = shards;
  }

  /** A backup. Members never alter what they have written, so the two can share it. */
  copy(): Disk {
    const { ledger, voting, snapshot } = this;
    const copy = Object.assign(new Disk(this.#genesis, this.shards), { ledger, voting, snapshot });
    copy.#passing = new Map(this.#passing);
    copy.#lasting = new Map(this.#lasting);
    copy.#byIndexKey = new Map(this.#byIndexKey);
    copy.#gaps = this.#gaps;
    return copy;
  }

  /** Parsing copies the state, and shows that a real node could read it back. */
  load(schemas = { ledgerSchema, votingSchema }): Stored {
    return {
      ledger: schemas.ledgerSchema.parse(this.ledger),
      voting: schemas.votingSchema.optional().parse(this.voting),
      shards: this.shards.map((shard) => heldShardSchema.parse(shard)),
    };
  }

  writeLedger({
    decisions,
    ledger,
    voting,
    snapshot,
  }: Pick<Output, 'decisions' | 'ledger' | 'voting' | 'snapshot'>): void {
    const floor = this.ledger.height;
    const isRestored = snapshot && decisions[0]?.entry.height !== floor + 1;
    if (isRestored) this.#noteGap(trailOf(snapshot.state), floor);
    for (const link of linksOf(this.ledger, decisions)) this.#file(link);
    for (const decision of decisions) {
      if (isPassing(decision.entry)) this.#passing.set(decision.entry.height, decision);
    }
    if (snapshot) this.snapshot = snapshot;
    if (ledger) this.ledger = ledger;
    if (voting) this.voting = voting;
  }

  writeShards(shards: HeldShard[]): void {
    this.shards = shards.map((shard) => heldShardSchema.parse(shard));
  }

  get isFetching(): boolean {
    return this.#gaps.length > 0;
  }

  /** The next lasting entry to fetch, if a restore has skipped any. */
  get missing(): Trail | undefined {
    return this.#gaps.at(-1)?.trail;
  }

  /** Takes the entry that `missing` names, which leads to `before`. */
  writeMissing(link: Link, before: Trail): void {
    const floor = this.#gaps.at(-1)?.floor ?? 0;
    this.#gaps = this.#gaps.slice(0, -1);
    this.#noteGap(before, floor);
    this.#file(link);
  }

  dropPassing(): void {
    const kept = this.snapshot?.decision.entry.height ?? 0;
    for (const height of this.#passing.keys()) if (height < kept) this.#passing.delete(height);
  }

  linkAt(height: number): Link | undefined {
    return this.#lasting.get(height);
  }

  decisionAt(height: number): Decision | undefined {
    return this.linkAt(height)?.decision ?? this.#passing.get(height);
  }

  decisionFor(indexKey: string): Decision | undefined {
    const decision = this.#byIndexKey.get(indexKey);
    if (decision || !this.isFetching) return decision;
    if (!isFiled(indexKey, this.ledger, this.#genesis)) return undefined;
    throw new QuorateError('busy', 'This member has yet to fetch older entries.');
  }

  #noteGap(trail: Trail, floor: number): void {
    if (trail.height > floor) this.#gaps = [...this.#gaps, { trail, floor }];
  }

  #file(link: Link): void {
    const { decision } = link;
    this.#lasting.set(decision.entry.height, link);
    for (const key of indexKeysOf(decision.entry)) this.#byIndexKey.set(key, decision);
  }
}
