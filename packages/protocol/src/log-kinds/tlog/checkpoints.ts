// The ledger's rules for a checkpoint. They are rules 1 to 3 for a transparency log.
import { type Hex, invariant, QuorateError, type Verify } from '@quorate/core';
import { utf8ToBytes } from '@quorate/core/bytes';
import { once } from '@quorate/core/once';
import {
  type Checkpoint,
  checkConsistency,
  cosignedMessageOf,
  emptyTree,
  parseCheckpoint,
  parseLogKey,
  type Submitted,
  verifiedNoteOf,
} from '@quorate/core/tlog';
import { limits } from '../../limits.js';
import { knownLog } from './changes.js';
import { refreshed } from './refreshes.js';
import type { CheckpointRequest, Head, Witness, WitnessedLog } from './schemas.js';
import { type Found, findLog, withHead } from './table.js';

/** What these rules read of the ledger's state. */
export interface Witnessing {
  witness?: Witness | undefined;
  /** Each signs the entries above its height. */
  keys: { publicKey: Hex; height: number }[];
}

export const checkpointIn = once(({ note }: { note: string }) => parseCheckpoint(note));

/** These two are cheaper, and check nothing. */
export function originIn({ note }: { note: string }): string {
  return note.slice(0, note.indexOf('\n'));
}

function textIn({ note }: { note: string }): string {
  return note.slice(0, note.lastIndexOf('\n\n') + 1);
}

type Tree = Pick<Head, 'size' | 'root' | 'grantHeight'>;

interface Passed {
  request: CheckpointRequest;
  head: Head | undefined;
  tree: Tree;
}

/** A member meets each request in a proposal, a lock and a decision, and checks it once. */
const lastPassed = new WeakMap<WitnessedLog, Passed>();

const keysOf = once(({ keys }: WitnessedLog) => keys.map(({ vkey }) => parseLogKey(vkey)));

function noteFor(log: WitnessedLog, checkpoint: Checkpoint, verify: Verify): string {
  if (log.keys.length === 0) {
    throw new QuorateError('unauthorized', 'This log is retired: no key is trusted for it.');
  }
  if (utf8ToBytes(checkpoint.text).length > limits.checkpointTextBytesMax) {
    const message = `The checkpoint is refused: its text has over ${limits.checkpointTextBytesMax} bytes.`;
    throw new QuorateError('checkpoint-malformed', message);
  }
  return verifiedNoteOf(checkpoint, keysOf(log), verify);
}

/** @throws QuorateError unless a known log signed the checkpoint. */
export function requestFor(
  { witness }: Witnessing,
  { oldSize, proof, checkpoint }: Submitted,
  verify: Verify,
): CheckpointRequest {
  const note = noteFor(knownLog(witness, checkpoint.origin).log, checkpoint, verify);
  return { type: 'checkpoint', oldSize: `${oldSize}`, proof, note };
}

function checkExtends(head: Head | undefined, request: CheckpointRequest): void {
  const checkpoint = checkpointIn(request);
  const old = head ? { size: BigInt(head.size), root: head.root } : emptyTree;
  if (BigInt(request.oldSize) > checkpoint.size) {
    const message = `The checkpoint is refused: its size is below the old size ${request.oldSize}.`;
    throw new QuorateError('checkpoint-malformed', message);
  }
  if (BigInt(request.oldSize) !== old.size) {
    throw new QuorateError('size-mismatch', `The size that was last cosigned is ${old.size}.`);
  }
  checkConsistency(old, checkpoint, request.proof);
}

/** For a note with only the log's lines. */
export function grantHeightOf({ keys }: WitnessedLog, { lines: [line] }: Checkpoint): number {
  return keys.find(({ vkey }) => vkey.startsWith(`${line?.name}+${line?.keyId}+`))?.height ?? 0;
}

/** Whether it asks only for a fresh time, which needs nothing new from the log. */
export function isRefresh({ oldSize, note }: CheckpointRequest): boolean {
  return note.split('\n', 2)[1] === oldSize;
}

function isSameRequest(left: CheckpointRequest, right: CheckpointRequest): boolean {
  const hasSameProof = left.proof.join() === right.proof.join();
  return left.note === right.note && left.oldSize === right.oldSize && hasSameProof;
}

function checkedTree({ log, head }: Found, request: CheckpointRequest, verify: Verify): Tree {
  const passed = lastPassed.get(log);
  if (passed && passed.head === head && isSameRequest(passed.request, request)) return passed.tree;
  const checkpoint = checkpointIn(request);
  if (noteFor(log, checkpoint, verify) !== request.note) {
    throw new QuorateError('entry-invalid', "The note has lines that are not the log's.");
  }
  checkExtends(head, request);
  const grantHeight = grantHeightOf(log, checkpoint);
  const tree = { size: `${checkpoint.size}`, root: checkpoint.root, grantHeight };
  lastPassed.set(log, { request, head, tree });
  return tree;
}

/**
 * The causes are tested in the order that tlog-witness gives them.
 *
 * @throws QuorateError if the checkpoint may not be cosigned in this entry.
 */
export function applyCheckpoint(
  { witness, keys }: Witnessing,
  request: CheckpointRequest,
  { height, timestamp }: { height: number; timestamp: number },
  verify: Verify,
): Witness {
  const found = knownLog(witness, originIn(request));
  invariant(witness, 'only a witness knows a log');
  const { index, head } = found;
  const tree = checkedTree(found, request, verify);

  const next = { ...tree, note: request.note, height, timestamp, signature: null };
  if (head?.size !== tree.size) return withHead(witness, index, { ...next, refreshes: 0 });
  // Other extension lines cannot be answered with the stored cosignature, so they wait least.
  const waited = textIn(head) === textIn(request) ? head : { ...head, refreshes: 0 };
  const charged = refreshed(witness, waited, timestamp, keys.at(-1)?.height ?? 0);
  return withHead(charged, index, { ...next, refreshes: head.refreshes + 1 });
}

/** For the state that `applyCheckpoint` gave, once the entry is decided. */
export function withSignature(
  witness: Witness | undefined,
  request: CheckpointRequest,
  signature: Hex | null,
): Witness | undefined {
  const { index, head } = knownLog(witness, originIn(request));
  return witness && head && withHead(witness, index, { ...head, signature });
}

export function secondsOf(timestamp: number): number {
  return Math.floor(timestamp / 1000);
}

export function signedMessageOf(signed: { note: string }, timestamp: number): Uint8Array {
  return cosignedMessageOf(textIn(signed), secondsOf(timestamp));
}

/** The log's head, if that is this very checkpoint. */
export function headWith({ witness }: Witnessing, request: CheckpointRequest): Head | undefined {
  const head = findLog(witness, originIn(request))?.head;
  return head && textIn(head) === textIn(request) ? head : undefined;
}
