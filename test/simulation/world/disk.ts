import {
  type Archive,
  type Decision,
  type HeldShard,
  heldShardSchema,
  indexKeysOf,
  type Ledger,
  ledgerSchema,
  type Output,
  type Stored,
  type Voting,
  votingSchema,
} from '@quorate/protocol';

/** Holds what was synced, and nothing else. The host decides when a write lands, and whether. */
export class Disk implements Archive {
  ledger: Ledger;
  voting: Voting | undefined;
  shards: HeldShard[];
  readonly #byHeight = new Map<number, Decision>();
  readonly #byIndexKey = new Map<string, Decision>();

  constructor(ledger: Ledger, shards: HeldShard[]) {
    this.ledger = ledger;
    this.shards = shards;
  }

  /** A backup. Members never alter what they have written, so the two can share it. */
  copy(): Disk {
    const copy = new Disk(this.ledger, this.shards);
    copy.writeLedger({ decisions: [...this.#byHeight.values()], voting: this.voting });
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
  }: Pick<Output, 'decisions' | 'ledger' | 'voting'>): void {
    for (const decision of decisions) {
      this.#byHeight.set(decision.entry.height, decision);
      for (const key of indexKeysOf(decision.entry)) this.#byIndexKey.set(key, decision);
    }
    if (ledger) this.ledger = ledger;
    if (voting) this.voting = voting;
  }

  writeShards(shards: HeldShard[]): void {
    this.shards = shards.map((shard) => heldShardSchema.parse(shard));
  }

  decisionAt(height: number): Decision | undefined {
    return this.#byHeight.get(height);
  }

  decisionFor(indexKey: string): Decision | undefined {
    return this.#byIndexKey.get(indexKey);
  }
}
