import {
  type Archive,
  type Decision,
  indexKeysOf,
  type Ledger,
  type Lineage,
  type Restored,
  type Snapshot,
} from '@quorate/protocol';
import type { PublicState } from '../documents/public-documents.js';

/** Decisions that have been checked, and the ledger after the last of them. */
export interface Checked {
  decisions: Decision[];
  ledger: Ledger;
}

/** One step through a ledger. A snapshot's entry is a step by itself. */
export interface Batch extends Checked {
  before: Pick<Ledger, 'height' | 'head' | 'trail'>;
  snapshot?: Snapshot | undefined;
}

/** A step to a snapshot that passes over entries. Its taker reads the lasting ones with `walkBetween`. */
export interface Jump extends Batch {
  snapshot: Snapshot;
}

export function batchOf({ snapshot, ledger }: Restored, before: Batch['before']): Jump {
  return { decisions: [snapshot.decision], ledger, before, snapshot };
}

export function isJump(batch: Batch): batch is Jump {
  return batch.snapshot !== undefined && batch.snapshot.state.height > batch.before.height;
}

/** What a node would show that held just these decisions. */
export function stateOf({ decisions, ledger }: Checked, lineage: Lineage): PublicState {
  const byHeight = new Map(decisions.map((one) => [one.entry.height, one]));
  const indexed = new Map(
    decisions.flatMap((one) => indexKeysOf(one.entry).map((key) => [key, one] as const)),
  );
  const archive: Archive = {
    decisionAt: (height) => byHeight.get(height),
    decisionFor: (indexKey) => indexed.get(indexKey),
  };
  return {
    archive,
    lineage,
    ledger: () => ledger,
    evidenceStore: { summaries: [], fileOf: () => undefined },
  };
}
