// An entry is a u64: 32 bits of an element's label, and below them the element's address.
import { isBefore } from './element';

export const ENTRY: usize = 8;

export function elementOf(entry: usize): usize {
  return load<u32>(entry);
}

function isInOrder(left: u64, right: u64): bool {
  if (left >> 32 !== right >> 32) return left < right;
  return !isBefore(usize(u32(right)), usize(u32(left)));
}

function endOfRun(start: usize, end: usize): usize {
  let at = start + ENTRY;
  while (at < end && inline.always(isInOrder(load<u64>(at - ENTRY), load<u64>(at)))) at += ENTRY;
  return min(at, end);
}

function merge(start: usize, middle: usize, end: usize, to: usize): void {
  let left = start;
  let right = middle;
  let out = to;
  while (left < middle && right < end) {
    const leftEntry = load<u64>(left);
    const rightEntry = load<u64>(right);
    const takesLeft = inline.always(isInOrder(leftEntry, rightEntry));
    store<u64>(out, select<u64>(leftEntry, rightEntry, takesLeft));
    out += ENTRY;
    left += usize(takesLeft) * ENTRY;
    right += usize(!takesLeft) * ENTRY;
  }
  memory.copy(out, left, middle - left);
  memory.copy(out + (middle - left), right, end - right);
}

/**
 * Merges the runs that are in order already. An honest bucket has two, its inserted and its
 * unchanged elements, and takes one pass. Any other order takes at most log n passes.
 */
export function sortEntries(entries: usize, bytes: usize, spare: usize): void {
  let from = entries;
  let to = spare;
  for (let merges = 2; merges > 1; ) {
    merges = 0;
    for (let start = from; start < from + bytes; merges++) {
      const middle = endOfRun(start, from + bytes);
      const end = endOfRun(middle, from + bytes);
      merge(start, middle, end, to + (start - from));
      start = end;
    }
    const sorted = to;
    to = from;
    from = sorted;
  }
  if (from !== entries) memory.copy(entries, from, bytes);
}
