// Two checkpoints of one size with different roots, as evidence against their log.
import { digestOf, type Hex, toHex, unlessRefused, type Verify } from '@quorate/core';
import {
  type Checkpoint,
  type LogKey,
  parseCheckpoint,
  parseLogKey,
  verifiedNoteOf,
} from '@quorate/core/tlog';
import { grantsIn, originOf } from './changes.js';
import { checkpointIn, grantHeightOf, type Witnessing } from './checkpoints.js';
import type { CheckpointRequest, WitnessAction } from './schemas.js';
import { findLog } from './table.js';

export interface Fork {
  origin: string;
  /** The one that was cosigned. */
  root: Hex;
  /** The changes that named the keys which signed the notes. */
  heights: number[];
  notes: [string, string];
}

/** What a request with the log's valid signature proves, whatever old size it gives. */
export function forkIn({ witness }: Witnessing, request: CheckpointRequest): Fork | undefined {
  const rival = checkpointIn(request);
  const { log, head } = findLog(witness, rival.origin) ?? {};
  if (!log || head?.size !== `${rival.size}` || head.root === rival.root) return undefined;
  const heights = [...new Set([head.grantHeight, grantHeightOf(log, rival)])];
  return { origin: log.origin, root: head.root, heights, notes: [head.note, request.note] };
}

function keysFor(origin: string, actions: WitnessAction[]): LogKey[] {
  const grants = actions.flatMap(grantsIn).filter((grant) => originOf(grant) === origin);
  return grants.map(({ vkey }) => parseLogKey(vkey));
}

/** `actions` are decided changes, oldest first. Returns why nothing is proved, if nothing is. */
export function checkFork(
  actions: WitnessAction[],
  notes: [string, string],
  verify: Verify,
): { culprit: Hex; subject: unknown; summary: string } | string {
  const [first, second] = notes.map((note) => unlessRefused(() => parseCheckpoint(note)));
  if (!first || !second) return 'a checkpoint in it is malformed';
  const { origin, size } = first;
  if (origin !== second.origin) return 'the two checkpoints are not of one log';
  if (size !== second.size) return 'the two trees are of different sizes';
  if (first.root === second.root) return 'the two roots agree';
  const keys = keysFor(origin, actions);
  const signs =
    (checkpoint: Checkpoint) =>
    (key: LogKey): boolean =>
      unlessRefused(() => verifiedNoteOf(checkpoint, [key], verify)) !== undefined;
  const [one, other] = [keys.find(signs(first)), keys.find(signs(second))];
  // Of two keys the older is named, or a thief of a retired key could frame its successor.
  const signer = keys.find((key) => key === one || key === other);
  if (!one || !other || !signer) {
    return 'a key that the quorum trusted for the log did not sign each checkpoint';
  }
  const byTwo = ` Its keys ${one.id} and ${other.id} signed one each, and either may have been retired by then.`;
  return {
    culprit: signer.key.length === 32 ? toHex(signer.key) : digestOf('evidence', signer.vkey),
    subject: [origin, `${size}`],
    summary: `The log ${origin} signed two roots for its tree of size ${size}: ${first.root} and ${second.root}.${one === other ? '' : byTwo}`,
  };
}
