// akd's hashes of tree nodes, for eight subtrees at a time. See `hashing.ts` for the plain form.
import { CHUNK_BYTES, hashBlock, hashChunk } from './blake3';
import { copyPadded } from './element';
import {
  ADDRESSES,
  addressIn,
  copy32,
  copyWords,
  gather,
  LANES,
  scatter,
  setAddress,
  WORD,
} from './lanes';

// A node is 32 bytes of value, its label as akd serializes it, and zeros. Under whatsapp_v1 the
// value is replaced by the hash of value and label, which is all that a parent needs.
export const LENGTH: usize = 32;
export const LABEL: usize = 36;
const NODE_BYTES: usize = 68;
export const NODE: usize = 80;

// A slot holds a subtree as it is after the step and, unless it is all new, as it was before.
export const BEFORE: usize = NODE;
export const SLOT: usize = 2 * NODE;
export const ABSENT: i32 = -1;

// One thread's working memory.
const STATE: usize = 0;
const BLOCK: usize = STATE + 16 * WORD;
/** Blocks of a value and a label's hash, for the tree after and the tree before. */
const AFTER_BLOCK: usize = BLOCK + 16 * WORD;
const BEFORE_BLOCK: usize = AFTER_BLOCK + 16 * WORD;
export const LEFTS: usize = BEFORE_BLOCK + 16 * WORD;
export const RIGHTS: usize = LEFTS + ADDRESSES;
const TARGETS: usize = RIGHTS + ADDRESSES;
const MESSAGE_LIST: usize = TARGETS + ADDRESSES;
/** What idle lanes read and write. */
export const IDLE_SLOT: usize = MESSAGE_LIST + ADDRESSES;
const MESSAGE: usize = CHUNK_BYTES + 64;
const MESSAGES: usize = IDLE_SLOT + SLOT;
export const WORK_BYTES: usize = MESSAGES + MESSAGE * LANES;
/** With two nodes after it, the domain label must fit in one chunk. */
export const DOMAIN_BYTES_MAX: usize = CHUNK_BYTES - 2 * NODE_BYTES;

let isWhatsApp = true;
let domainBytes: usize = 0;

export function startHashing(work: usize, whatsApp: bool, domain: usize, bytes: usize): void {
  isWhatsApp = whatsApp;
  domainBytes = bytes;
  for (let lane = 0; lane < LANES; lane++) {
    const message = work + MESSAGES + MESSAGE * lane;
    setAddress(work + MESSAGE_LIST, lane, message);
    memory.copy(message, domain, bytes);
  }
}

export function lengthOf(node: usize): i32 {
  return bswap<i32>(load<i32>(node, LENGTH));
}

export function setLength(node: usize, length: i32): void {
  store<i32>(node, bswap<i32>(length), LENGTH);
}

export function isAbsent(node: usize): bool {
  return load<i32>(node, LENGTH) === ABSENT;
}

function copyLabelOf(to: usize, from: usize): void {
  inline.always(copy32(to + LENGTH, from + LENGTH));
  v128.store(to, v128.load(from, 64), 64);
}

export function copyNode(to: usize, from: usize): void {
  inline.always(copy32(to, from));
  inline.always(copyLabelOf(to, from));
}

function zero(at: usize, bytes: usize): void {
  for (let offset: usize = 0; offset < bytes; offset += 16) v128.store(at + offset, i32x4.splat(0));
}

function messageOf(work: usize, lane: i32): usize {
  return work + MESSAGES + MESSAGE * lane + domainBytes;
}

/** Turns the commitment of each slot in LEFTS into the value of a leaf. */
export function stampLeaves(work: usize, epoch: u64): void {
  for (let lane = 0; lane < LANES; lane++) {
    const message = messageOf(work, lane);
    copy32(message, addressIn(work + LEFTS, lane));
    store<u64>(message, bswap<u64>(epoch), 32);
    zero(message + 40, 64);
  }
  hashChunk(work + STATE, work + BLOCK, work + MESSAGE_LIST, domainBytes + 40, work + AFTER_BLOCK);
  scatter(work + LEFTS, work + AFTER_BLOCK);
}

/** Puts the hash of each label in LEFTS into the second half of AFTER_BLOCK. */
function hashLabels(work: usize): void {
  gather(work + BLOCK, work + LEFTS, LENGTH, 48);
  zero(work + BLOCK + 12 * WORD, 4 * WORD);
  hashBlock(work + STATE, work + BLOCK, 36, work + AFTER_BLOCK + 8 * WORD);
}

/** Makes the elements in LEFTS ready for their parents. Both trees then share that work. */
export function finishElements(work: usize): void {
  if (!isWhatsApp) return;
  hashLabels(work);
  gather(work + AFTER_BLOCK, work + LEFTS, 0, 32);
  hashBlock(work + STATE, work + AFTER_BLOCK, 64, work + AFTER_BLOCK);
  scatter(work + LEFTS, work + AFTER_BLOCK);
}

/** The values of the parents of LEFTS and RIGHTS, in the tree at this offset of their slots. */
function hashChildren(work: usize, tree: usize, out: usize): void {
  if (isWhatsApp) {
    gather(work + BLOCK, work + LEFTS, tree, 32);
    gather(work + BLOCK + 8 * WORD, work + RIGHTS, tree, 32);
    hashBlock(work + STATE, work + BLOCK, 64, out);
    return;
  }
  for (let lane = 0; lane < LANES; lane++) {
    const message = messageOf(work, lane);
    inline.always(copyNode(message, addressIn(work + LEFTS, lane) + tree));
    inline.always(copyNode(message + NODE_BYTES, addressIn(work + RIGHTS, lane) + tree));
    zero(message + 2 * NODE_BYTES, 64);
  }
  hashChunk(work + STATE, work + BLOCK, work + MESSAGE_LIST, domainBytes + 2 * NODE_BYTES, out);
}

function truncateLabel(node: usize, length: i32): void {
  const last = node + LABEL + (length >> 3);
  const partial = i32(load<u8>(last)) & ~(0xff >> (length & 7));
  inline.always(copyPadded(node + LABEL, node + LABEL, length >> 3));
  store<u8>(last, partial);
  setLength(node, length);
}

/** Replaces each slot in LEFTS by the parent of it and its partner in RIGHTS, which part at `depth`. */
export function joinSlots(work: usize, depth: i32): void {
  hashChildren(work, 0, work + AFTER_BLOCK);
  hashChildren(work, BEFORE, work + BEFORE_BLOCK);
  for (let lane = 0; lane < LANES; lane++) {
    const left = addressIn(work + LEFTS, lane);
    const right = addressIn(work + RIGHTS, lane);
    inline.always(truncateLabel(left, depth));
    // Where one side is all new, the tree before had no node here, and the other side moves up.
    let target = work + IDLE_SLOT;
    if (isAbsent(left + BEFORE)) {
      inline.always(copyNode(left + BEFORE, right + BEFORE));
    } else if (!isAbsent(right + BEFORE)) {
      target = left + BEFORE;
      inline.always(copyLabelOf(target, left));
    }
    setAddress(work + TARGETS, lane, target);
  }
  if (isWhatsApp) {
    hashLabels(work);
    copyWords(work + BEFORE_BLOCK + 8 * WORD, work + AFTER_BLOCK + 8 * WORD, 8);
    hashBlock(work + STATE, work + AFTER_BLOCK, 64, work + AFTER_BLOCK);
    hashBlock(work + STATE, work + BEFORE_BLOCK, 64, work + BEFORE_BLOCK);
  }
  scatter(work + LEFTS, work + AFTER_BLOCK);
  scatter(work + TARGETS, work + BEFORE_BLOCK);
}
