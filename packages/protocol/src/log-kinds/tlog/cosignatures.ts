// The cosignatures in the ledger's state, and the documents that show them.
import { type Hex, QuorateError, type Verify } from '@quorate/core';
import { cosignatureLineOf, cosignerVkeyOf, originHashOf } from '@quorate/core/tlog';
import { originIn, secondsOf, signedMessageOf, type Witnessing } from './checkpoints.js';
import type { CheckpointRequest, Head } from './schemas.js';
import { changedHeads, findLogByHash, logAt } from './table.js';

type Cosigned = Pick<Head, 'height' | 'timestamp' | 'signature'>;

export interface WitnessSummary {
  name: string;
  /** For the present quorum key. */
  vkey: string;
  revision: number;
  /** How many there are, retired ones included. */
  logs: number;
}

export interface LogSummary {
  origin: string;
  originHash: Hex;
  /** A retired log has none. */
  vkeys: string[];
  /** These three are null until a checkpoint is cosigned. The size is in decimal. */
  size: string | null;
  root: Hex | null;
  cosignedAt: number | null;
}

function signerAt({ keys }: Witnessing, height: number): Hex {
  return keys.findLast((key) => key.height < height)?.publicKey ?? '';
}

export function cosignatureLineFor(state: Witnessing, cosigned: Cosigned): string {
  const cosigner = { name: state.witness?.name ?? '', publicKey: signerAt(state, cosigned.height) };
  return cosignatureLineOf(cosigner, secondsOf(cosigned.timestamp), cosigned.signature ?? '');
}

/** A snapshot's hash leaves these signatures out, so whoever takes one checks them. */
export function checkCosignatures(state: Witnessing, verify: Verify): void {
  for (const [, head] of state.witness ? changedHeads(state.witness, undefined) : []) {
    const signed = signedMessageOf(head, head.timestamp);
    if (head.signature && verify(head.signature, signed, signerAt(state, head.height))) continue;
    const message = `The cosignature of entry ${head.height} does not verify.`;
    throw new QuorateError('signature-invalid', message);
  }
}

/** What the monitoring route answers. */
export function cosignedNoteOf(state: Witnessing, originHash: Hex): string | undefined {
  const head = findLogByHash(state.witness, originHash)?.head;
  return head && head.note + cosignatureLineFor(state, head);
}

export function originHashIn(request: CheckpointRequest): Hex {
  return originHashOf(originIn(request));
}

export function summaryOf(state: Witnessing): WitnessSummary | undefined {
  if (!state.witness) return undefined;
  const { name, revision, logs } = state.witness;
  const vkey = cosignerVkeyOf({ name, publicKey: signerAt(state, Number.POSITIVE_INFINITY) });
  return { name, vkey, revision, logs: logs.length };
}

/** Logs are numbered from 0, in the order in which they were added. */
export function logSummaryAt({ witness }: Witnessing, index: number): LogSummary | undefined {
  const found = logAt(witness, index);
  if (!found) return undefined;
  const { origin, keys } = found.log;
  const { size = null, root = null, timestamp = null } = found.head ?? {};
  const vkeys = keys.map(({ vkey }) => vkey);
  return { origin, originHash: originHashOf(origin), vkeys, size, root, cosignedAt: timestamp };
}
