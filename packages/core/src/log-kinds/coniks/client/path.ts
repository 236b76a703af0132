// Authentication paths as they are sent. Their parts are hashed back to back, so every length is
// fixed here: bytes that move from one part to the next could turn inclusion into absence.
import { equalBytes } from '../../../bytes.js';
import { malformed, readBytes, readCount, readHashArray, readList, readObject } from '../json.js';
import { vrfProofBytes } from './vrf.js';

const levelMax = 256;
/**
 * With an index this long (levels 209 to 216), an empty branch hashes 64 bytes, as an interior
 * node does, and one root could show a name both present and absent. No honest tree is so deep.
 */
const ambiguousIndexBytes = 27;

export type Leaf =
  | { kind: 'own'; index: Uint8Array; commitment: Uint8Array; salt: Uint8Array; key: Uint8Array }
  | { kind: 'other'; index: Uint8Array; commitment: Uint8Array }
  | { kind: 'empty'; index: Uint8Array };

export interface Path {
  treeNonce: Uint8Array;
  /** The root's end first. Their number is the leaf's level. */
  siblings: Uint8Array[];
  lookupIndex: Uint8Array;
  vrfProof: Uint8Array;
  leaf: Leaf;
}

type Fields = Record<string, unknown>;
type Where = (field: string) => string;

/** Bit 0 is the top bit of the first byte. */
export function bitAt(index: Uint8Array, depth: number): number {
  return ((index[depth >> 3] ?? 0) >> (7 - (depth % 8))) & 1;
}

function requireNull(value: unknown, where: string): void {
  if (value != null) throw malformed(where, 'must be null where the name is absent');
}

function readEmptyLeaf(leaf: Fields, level: number, lookupIndex: Uint8Array, at: Where): Leaf {
  requireNull(leaf.Value, at('Leaf.Value'));
  requireNull(leaf.Commitment, at('Leaf.Commitment'));
  const index = readBytes(leaf.Index, at('Leaf.Index'), Math.ceil(level / 8));
  for (let depth = level; depth < index.length * 8; depth++) {
    if (bitAt(index, depth)) throw malformed(at('Leaf.Index'), 'must be padded with zeros');
  }
  if (index.length === ambiguousIndexBytes) {
    throw malformed(at('Leaf'), 'is an empty branch that could pass for an interior node');
  }
  // coniks-go would take this for inclusion, of a key that the root does not cover.
  if (equalBytes(index, lookupIndex)) throw malformed(at('Leaf'), "is empty, yet is the name's");
  return { kind: 'empty', index };
}

function readUserLeaf(leaf: Fields, lookupIndex: Uint8Array, at: Where): Leaf {
  const index = readBytes(leaf.Index, at('Leaf.Index'), 32);
  const { Salt, Value } = readObject(leaf.Commitment, at('Leaf.Commitment'));
  const commitment = readBytes(Value, at('Leaf.Commitment.Value'), 32);
  if (equalBytes(index, lookupIndex)) {
    const salt = readBytes(Salt, at('Leaf.Commitment.Salt'), 32);
    return { kind: 'own', index, commitment, salt, key: readBytes(leaf.Value, at('Leaf.Value')) };
  }
  requireNull(leaf.Value, at('Leaf.Value'));
  requireNull(Salt, at('Leaf.Commitment.Salt'));
  return { kind: 'other', index, commitment };
}

/** @throws QuorateError `message-malformed`. */
export function readPath(value: unknown, epoch: number): Path {
  const at: Where = (field) => `${field} of the path of epoch ${epoch}`;
  const fields = readObject(value, `The path of epoch ${epoch}`);
  const leaf = readObject(fields.Leaf, at('Leaf'));
  const level = readCount(leaf.Level, at('Leaf.Level'));
  if (level < 1 || level > levelMax) {
    throw malformed(at('Leaf.Level'), `must be from 1 to ${levelMax}`);
  }
  const siblings = readList(fields.PrunedTree, at('PrunedTree'));
  if (siblings.length !== level) {
    throw malformed(at('PrunedTree'), `must have ${level} hashes, not ${siblings.length}`);
  }
  if (typeof leaf.IsEmpty !== 'boolean') {
    throw malformed(at('Leaf.IsEmpty'), 'must be true or false');
  }
  const lookupIndex = readBytes(fields.LookupIndex, at('LookupIndex'), 32);
  return {
    treeNonce: readBytes(fields.TreeNonce, at('TreeNonce'), 32),
    siblings: siblings.map((sibling, depth) => readHashArray(sibling, at(`PrunedTree[${depth}]`))),
    lookupIndex,
    vrfProof: readBytes(fields.VrfProof, at('VrfProof'), vrfProofBytes),
    leaf: leaf.IsEmpty
      ? readEmptyLeaf(leaf, level, lookupIndex, at)
      : readUserLeaf(leaf, lookupIndex, at),
  };
}
