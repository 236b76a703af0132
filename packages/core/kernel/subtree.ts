// Hashes a sorted range of elements into one slot, in both trees at once.
import { bitOf, copyLabel, endOf, firstDifference, isInserted, labelLengthOf } from './element';
import { copy32, LANES, setAddress } from './lanes';
import {
  ABSENT,
  BEFORE,
  copyNode,
  finishElements,
  IDLE_SLOT,
  joinSlots,
  LABEL,
  LEFTS,
  lengthOf,
  RIGHTS,
  SLOT,
  setLength,
  stampLeaves,
  WORK_BYTES,
} from './nodes';
import { ENTRY, elementOf } from './sort';

/** How many slots are joined at once. They stay in the processor's cache. */
export const SLOTS_MAX: i32 = 4096;

// After the working memory of `nodes.ts`. A gap is the place between slot i and slot i + 1.
const NEXT_GAP: usize = WORK_BYTES;
const FIRST_GAP_AT_DEPTH: usize = NEXT_GAP + 4 * SLOTS_MAX;
/** For the first and the last slot of a joined range, the slot at its other end. */
const OTHER_END: usize = FIRST_GAP_AT_DEPTH + 4 * 256;
export const SLOTS: usize = OTHER_END + 4 * SLOTS_MAX;
/** Two slots for each bit at which a range that is too long may be split. */
const HALVES: usize = SLOTS + SLOT * SLOTS_MAX;
export const SUBTREE_WORK_BYTES: usize = HALVES + 2 * SLOT * 257;

export const NO_OVERLAP: i32 = -1;

export function copySlot(to: usize, from: usize): void {
  copyNode(to, from);
  copyNode(to + BEFORE, from + BEFORE);
}

function idleFrom(work: usize, firstLane: i32): void {
  for (let lane = firstLane; lane < LANES; lane++) {
    setAddress(work + LEFTS, lane, work + IDLE_SLOT);
    setAddress(work + RIGHTS, lane, work + IDLE_SLOT);
  }
}

/** How many bits the labels of two slots share, counting their padding. */
function sharedBits(left: usize, right: usize): i32 {
  for (let offset: usize = 0; offset < 32; offset += 8) {
    const difference = load<u64>(left + offset, LABEL) ^ load<u64>(right + offset, LABEL);
    if (difference === 0) continue;
    const byte = i32(ctz(difference)) >> 3;
    return (i32(offset) + byte) * 8 + clz<i32>(i32(difference >> (byte * 8)) & 0xff) - 24;
  }
  return 256;
}

function joinAtDepth(work: usize, depth: i32, firstGap: i32): void {
  let lane = 0;
  for (let gap = firstGap; gap >= 0; gap = load<i32>(work + 4 * gap, NEXT_GAP)) {
    const first = load<i32>(work + 4 * gap, OTHER_END);
    const last = load<i32>(work + 4 * (gap + 1), OTHER_END);
    store<i32>(work + 4 * first, last, OTHER_END);
    store<i32>(work + 4 * last, first, OTHER_END);
    setAddress(work + LEFTS, lane, work + SLOTS + SLOT * first);
    setAddress(work + RIGHTS, lane, work + SLOTS + SLOT * (gap + 1));
    if (++lane < LANES) continue;
    joinSlots(work, depth);
    lane = 0;
  }
  if (lane === 0) return;
  idleFrom(work, lane);
  joinSlots(work, depth);
}

/**
 * Joins the slots, which are in label order, into the first. Neighbours part at some depth, and
 * the nodes at one depth are independent, so they are hashed together, the deepest first.
 * Returns NO_OVERLAP, or the slot whose label is a prefix of the next one's.
 */
export function joinAll(work: usize, count: i32): i32 {
  memory.fill(work + FIRST_GAP_AT_DEPTH, 0xff, 4 * 256);
  for (let index = 0; index < count; index++) {
    store<i32>(work + 4 * index, index, OTHER_END);
    if (index === count - 1) break;
    const slot = work + SLOTS + SLOT * index;
    const depth = inline.always(sharedBits(slot, slot + SLOT));
    if (depth >= lengthOf(slot)) return index;
    store<i32>(work + 4 * index, load<i32>(work + 4 * depth, FIRST_GAP_AT_DEPTH), NEXT_GAP);
    store<i32>(work + 4 * depth, index, FIRST_GAP_AT_DEPTH);
  }
  for (let depth = 255; depth >= 0; depth--) {
    const firstGap = load<i32>(work + 4 * depth, FIRST_GAP_AT_DEPTH);
    if (firstGap >= 0) joinAtDepth(work, depth, firstGap);
  }
  return NO_OVERLAP;
}

function loadElements(work: usize, entries: usize, count: i32, epoch: u64): void {
  let lane = 0;
  for (let index = 0; index < count; index++) {
    const element = elementOf(entries + ENTRY * index);
    const slot = work + SLOTS + SLOT * index;
    inline.always(copy32(slot, endOf(element) - 32));
    v128.store(slot, i32x4.splat(0), 64);
    setLength(slot, inline.always(labelLengthOf(element)));
    inline.always(copyLabel(slot + LABEL, element));
    if (!isInserted(element)) continue;
    setAddress(work + LEFTS, lane, slot);
    if (++lane < LANES) continue;
    stampLeaves(work, epoch);
    lane = 0;
  }
  idleFrom(work, lane);
  if (lane > 0) stampLeaves(work, epoch);
}

function finishAll(work: usize, entries: usize, count: i32): void {
  for (let first = 0; first < count; first += LANES) {
    const lanes = min(LANES, count - first);
    for (let lane = 0; lane < lanes; lane++) {
      setAddress(work + LEFTS, lane, work + SLOTS + SLOT * (first + lane));
    }
    idleFrom(work, lanes);
    finishElements(work);
  }
  for (let index = 0; index < count; index++) {
    const slot = work + SLOTS + SLOT * index;
    if (isInserted(elementOf(entries + ENTRY * index))) setLength(slot + BEFORE, ABSENT);
    else inline.always(copyNode(slot + BEFORE, slot));
  }
}

/** The first entry whose label has this bit set. All share the bits before it. */
function firstWithBit(entries: usize, count: i32, bit: i32): i32 {
  let low = 0;
  let high = count;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (bitOf(elementOf(entries + ENTRY * middle), bit)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Returns 0, or the address of the entry whose label is a prefix of the next one's. */
export function hashRange(work: usize, entries: usize, count: i32, epoch: u64, out: usize): usize {
  if (count <= SLOTS_MAX) {
    loadElements(work, entries, count, epoch);
    finishAll(work, entries, count);
    const overlap = joinAll(work, count);
    if (overlap !== NO_OVERLAP) return entries + ENTRY * overlap;
  } else {
    const first = elementOf(entries);
    const depth = firstDifference(first, elementOf(entries + ENTRY * (count - 1)));
    if (depth >= labelLengthOf(first)) return entries;
    const lefts = firstWithBit(entries, count, depth);
    const halves = work + HALVES + 2 * SLOT * depth;
    const leftOverlap = hashRange(work, entries, lefts, epoch, halves);
    if (leftOverlap !== 0) return leftOverlap;
    const rightOverlap = hashRange(
      work,
      entries + ENTRY * lefts,
      count - lefts,
      epoch,
      halves + SLOT,
    );
    if (rightOverlap !== 0) return rightOverlap;
    memory.copy(work + SLOTS, halves, 2 * SLOT);
    joinAll(work, 2);
  }
  copySlot(out, work + SLOTS);
  return 0;
}
