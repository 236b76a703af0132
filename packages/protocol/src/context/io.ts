// What goes into a member and what comes out. The host does all the I/O.
import type { Hex, Random, Signer, Verify } from '@quorate/core';
import type { Refusal } from '../fields.js';
import type { Archive } from '../ledger/archive.js';
import type { Restored } from '../ledger/snapshots.js';
import type { EpochRequest } from '../log-kinds/epoch-request.js';
import type { CheckpointRequest } from '../log-kinds/index.js';
import type { Receipt, Report } from '../schemas/client.js';
import type {
  Decision,
  HeldShard,
  Ledger,
  Namespace,
  Snapshot,
  Voting,
} from '../schemas/ledger.js';
import type { Message } from '../schemas/messages.js';
import type { ClientRequest } from '../schemas/requests.js';
import type { Card, Roster } from '../schemas/roster.js';

export interface Environment {
  identity: Signer;
  verify: Verify;
  random: Random;
  /** Must show every decision of every earlier step. */
  archive: Archive;
  /** A later roster than the stored one, if known: whom to ask when all others have left. */
  knownRoster?: Roster | undefined;
  /** In place of `limits.snapshotEntries`, for a simulation. All members must have the same. */
  snapshotEntries?: number | undefined;
}

/** What earlier steps wrote. */
export interface Stored {
  ledger: Ledger;
  voting: Voting | undefined;
  shards: HeldShard[];
}

/** Timestamps come from the wall clock, and timeouts from one that never jumps. */
export interface Instant {
  wallMs: number;
  steadyMs: number;
}

export interface Submission {
  ticket: number;
  request: ClientRequest | CheckpointRequest;
  /** In base64, if small enough to ride along. */
  proof?: string | undefined;
  timeoutMs: number;
  patient: boolean;
}

/** Peers are named by identity key, which the host has authenticated. */
export type Event =
  | { type: 'tick' }
  | { type: 'message'; from: Hex; message: Message }
  | { type: 'connected'; peer: Hex }
  | { type: 'disconnected'; peer: Hex }
  | ({ type: 'submit' } & Submission)
  | { type: 'report'; ticket: number }
  | { type: 'cancel'; ticket: number }
  /** From `checkSnapshot`. The host fetches one when the entries before it are too many, or gone. */
  | ({ type: 'restore' } & Restored)
  | { type: 'checked'; checkId: number; refusal: Refusal | null };

/** The events that carry what others wrote. */
export type Input = Extract<Event, { type: 'message' | 'submit' }>;

/** Slow work for the host. `leader` asked for it, and holds the proof if it is not given. */
export type Check = { checkId: number; leader: Card } & (
  | { type: 'proof'; namespace: Namespace; request: EpochRequest; proof?: string | undefined }
  | {
      type: 'exam';
      newcomers: Card[];
      ledger: Pick<Ledger, 'height' | 'rules'>;
      /** The newcomers must hold every lasting entry before they pass. */
      needsHistory: boolean;
    }
);

export type Answer = { ticket: number } & (
  | { type: 'receipt'; receipt: Receipt }
  | { type: 'refusal'; refusal: Refusal }
  | { type: 'report'; report: Report }
);

export type Notice =
  /** An authenticated member misbehaved. */
  | { type: 'fault'; refusal: Refusal }
  /** A bug threw while input was handled. The host closes the connection of any that is named. */
  | { type: 'unusable'; input?: Input; error: unknown }
  | { type: 'round'; height: number; round: number }
  | { type: 'removed'; height: number }
  /** This member was removed, and its successors no longer need it. */
  | { type: 'retired' };

/**
 * The host's duties, in order:
 *
 * 1. Sync `decisions`, `ledger`, `snapshot` and `voting` to disk, as one atomic write.
 * 2. Sync `shards`, erasing for good those no longer listed.
 * 3. Only then act on the rest (rule 4), and only then take the next step. A message to the
 *    member itself comes back as an event. Every check that is not cancelled ends in `checked`.
 */
export interface Output {
  /** They follow the stored ones, except after `restore`, where the first is the snapshot's. */
  decisions: Decision[];
  ledger?: Ledger;
  /** The latest among the decisions. */
  snapshot?: Snapshot;
  voting?: Voting;
  shards?: HeldShard[];
  messages: { to: Hex; message: Message }[];
  checks: Check[];
  cancelledChecks: number[];
  answers: Answer[];
  notices: Notice[];
}
