// The tuned akd verifier's inner loops, in AssemblyScript. `src/akd/tuned` drives them:
// lay out memory, scan the blob, deal its elements into buckets by label prefix, hash each bucket
// (on any thread), and join the buckets.
import {
  ELEMENT_BYTES_MIN,
  endOf,
  hasValidLabel,
  isInserted,
  isPlainElement,
  labelPart,
} from './element';
import { DOMAIN_BYTES_MAX, SLOT, startHashing } from './nodes';
import { ENTRY, elementOf, sortEntries } from './sort';
import {
  copySlot,
  hashRange,
  joinAll,
  NO_OVERLAP,
  SLOTS,
  SLOTS_MAX,
  SUBTREE_WORK_BYTES,
} from './subtree';

export const domainBytesMax: usize = DOMAIN_BYTES_MAX;
/** Elements are read in whole vectors, and a false length may point a little past the blob. */
const OVERREAD: usize = 512;
const THREAD_BYTES: usize = SUBTREE_WORK_BYTES + ENTRY * SLOTS_MAX;

// Where things are. Every thread works these out for itself, from the same numbers.
export let domain: usize = 0;
export let blob: usize = 0;
/** Four numbers through which the host's threads share out the buckets. */
export let control: usize = 0;
export let buckets: i32 = 0;
let bucketBits: i32 = 0;
/** Counts at first; then where each bucket's next entry goes; at last where each ends. */
let bucketEnds: usize = 0;
let bucketOverlaps: usize = 0;
let bucketSlots: usize = 0;
let work: usize = 0;
let blobEnd: usize = 0;
/** The elements' addresses in file order, and later spare room for sorting a huge bucket. */
let found: usize = 0;
let entries: usize = 0;

// What the scan has found. Only the thread that scans has these.
export let elements: i32 = 0;
export let inserted: i32 = 0;
/** The address of the first element with an invalid label, or 0. */
export let invalid: usize = 0;
/** Once joined, the slot at the top of both trees. */
export let top: usize = 0;

let allocated: usize = 0;

function allocate(bytes: usize): usize {
  const address = (allocated + 63) & ~63;
  allocated = address + bytes;
  return address;
}

/** Returns how many bytes of memory the proof needs. Pages that stay untouched cost nothing. */
export function layOut(blobBytes: usize, threads: i32, thread: i32): usize {
  const elementsMax = blobBytes / ELEMENT_BYTES_MIN;
  // Up to four thousand elements a bucket, which leaves few lanes idle, in no more buckets than
  // can be joined at once.
  bucketBits = min(32 - clz<i32>(i32(elementsMax >> 12)), ctz<i32>(SLOTS_MAX));
  buckets = 1 << bucketBits;
  allocated = __heap_base;
  control = allocate(16);
  domain = allocate(DOMAIN_BYTES_MAX);
  bucketEnds = allocate(4 * buckets);
  bucketOverlaps = allocate(4 * buckets);
  bucketSlots = allocate(SLOT * buckets);
  work = allocate(THREAD_BYTES * threads) + THREAD_BYTES * thread;
  blob = allocate(blobBytes + OVERREAD);
  blobEnd = blob + blobBytes;
  found = allocate(ENTRY * elementsMax);
  entries = allocate(ENTRY * elementsMax);
  return allocated;
}

export function configure(isWhatsApp: bool, domainBytes: usize): void {
  startHashing(work, isWhatsApp, domain, domainBytes);
}

export function startScan(): void {
  memory.fill(bucketEnds, 0, 4 * buckets);
  elements = 0;
  inserted = 0;
  invalid = 0;
}

function bucketOf(prefix: u64): usize {
  // In two steps, since a shift by 64 would be none.
  return usize((prefix >> 32) >> (32 - bucketBits));
}

/** Notes elements until one starts at `stop` or is not plain, and returns where that one starts. */
export function scan(start: usize, stop: usize): usize {
  let element = start;
  while (element < stop && inline.always(isPlainElement(element, blobEnd))) {
    if (invalid === 0 && !inline.always(hasValidLabel(element))) invalid = element;
    const count = bucketEnds + 4 * bucketOf(inline.always(labelPart(element, 0)));
    store<i32>(count, load<i32>(count) + 1);
    store<u32>(found + 4 * elements, element);
    elements++;
    inserted += i32(isInserted(element));
    element = endOf(element);
  }
  return element;
}

export function startDealing(): void {
  let start = 0;
  for (let bucket = 0; bucket < buckets; bucket++) {
    const count = load<i32>(bucketEnds + 4 * bucket);
    store<i32>(bucketEnds + 4 * bucket, start);
    start += count;
  }
}

/** Keeps the order within each bucket, so that what was sorted stays so. */
export function deal(first: i32, end: i32): void {
  for (let index = first; index < end; index++) {
    const element = usize(load<u32>(found + 4 * index));
    const prefix = inline.always(labelPart(element, 0));
    const next = bucketEnds + 4 * bucketOf(prefix);
    const place = load<i32>(next);
    store<i32>(next, place + 1);
    store<u64>(entries + ENTRY * place, (((prefix << bucketBits) >> 32) << 32) | u64(element));
  }
}

function bucketStart(bucket: i32): i32 {
  return bucket === 0 ? 0 : load<i32>(bucketEnds + 4 * (bucket - 1));
}

export function hashBucket(bucket: i32, epoch: u64): void {
  const offset = ENTRY * bucketStart(bucket);
  const count = bucketStart(bucket + 1) - bucketStart(bucket);
  let overlap: usize = 0;
  if (count > 0) {
    const spare = count <= SLOTS_MAX ? work + SUBTREE_WORK_BYTES : found + offset;
    sortEntries(entries + offset, ENTRY * count, spare);
    overlap = hashRange(work, entries + offset, count, epoch, bucketSlots + SLOT * bucket);
  }
  store<u32>(bucketOverlaps + 4 * bucket, overlap);
}

/** The last entry of the bucket that is this far along among those that are not empty. */
function lastEntryOfFilled(position: i32): usize {
  let bucket = 0;
  for (let passed = 0; passed <= position; bucket++) {
    if (bucketStart(bucket + 1) > bucketStart(bucket)) passed++;
  }
  return entries + ENTRY * (bucketStart(bucket) - 1);
}

/** Sets `top` and returns 0, or returns the entry whose label is a prefix of the next one's. */
export function joinBuckets(): usize {
  let filled = 0;
  for (let bucket = 0; bucket < buckets; bucket++) {
    const overlap = usize(load<u32>(bucketOverlaps + 4 * bucket));
    if (overlap !== 0) return overlap;
    if (bucketStart(bucket + 1) === bucketStart(bucket)) continue;
    copySlot(work + SLOTS + SLOT * filled++, bucketSlots + SLOT * bucket);
  }
  top = work + SLOTS;
  // A label shorter than the buckets' prefix can cover later buckets.
  const overlap = joinAll(work, filled);
  return overlap === NO_OVERLAP ? 0 : lastEntryOfFilled(overlap);
}

export function elementAfter(entry: usize, steps: i32): usize {
  return elementOf(entry + ENTRY * steps);
}
