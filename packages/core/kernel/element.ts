// An element in the one encoding that provers emit. The host rewrites any other into it.
//   tag, length, 0x0a, length, 0x0a, n, n label bytes, 0x10, bit length, 0x12, 32, value

export const ELEMENT_BYTES_MIN: usize = 42;
export const INSERTED_TAG: u8 = 0x0a;
const UNCHANGED_TAG: u8 = 0x12;

/** Reading 32 bytes from `n` before its middle gives a mask that keeps `n` bytes. */
const MASKS = memory.data<i64>([-1, -1, -1, -1, 0, 0, 0, 0]);

export function isInserted(element: usize): bool {
  return load<u8>(element) === INSERTED_TAG;
}

export function endOf(element: usize): usize {
  return element + 2 + load<u8>(element, 1);
}

function labelBytesOf(element: usize): usize {
  return load<u8>(element, 5);
}

export function labelLengthOf(element: usize): i32 {
  const at = element + 7 + labelBytesOf(element);
  const first = i32(load<u8>(at));
  return first < 0x80 ? first : (first & 0x7f) | (i32(load<u8>(at, 1)) << 7);
}

/** Whether an element in exactly that encoding lies here, and ends by `end`. */
export function isPlainElement(element: usize, end: usize): bool {
  const tag = load<u8>(element);
  const labelBytes = labelBytesOf(element);
  if ((tag !== INSERTED_TAG && tag !== UNCHANGED_TAG) || labelBytes > 32) return false;
  const lengthAt = element + 7 + labelBytes;
  const isLong = load<u8>(lengthAt) >= 0x80;
  const labelField = labelBytes + (isLong ? 5 : 4);
  const valueField = element + 4 + labelField;
  return (
    valueField + 34 <= end &&
    usize(load<u8>(element, 1)) === labelField + 36 &&
    load<u8>(element, 2) === 0x0a &&
    usize(load<u8>(element, 3)) === labelField &&
    load<u8>(element, 4) === 0x0a &&
    load<u8>(lengthAt - 1) === 0x10 &&
    load<u16>(valueField) === 0x2012 &&
    labelLengthOf(element) <= 256
  );
}

export function hasValidLabel(element: usize): bool {
  const length = labelLengthOf(element);
  if (isInserted(element)) return length === 256;
  let mask = 0xff >> (length & 7);
  for (let index = usize(length >> 3); index < labelBytesOf(element); index++) {
    if ((i32(load<u8>(element + 6 + index)) & mask) !== 0) return false;
    mask = 0xff;
  }
  return length > 0;
}

/** Copies 32 bytes, of which those after the first `count` become zero. */
export function copyPadded(to: usize, from: usize, count: usize): void {
  const mask = MASKS + 32 - count;
  v128.store(to, v128.and(v128.load(from), v128.load(mask)));
  v128.store(to, v128.and(v128.load(from, 16), v128.load(mask, 16)), 16);
}

export function copyLabel(to: usize, element: usize): void {
  inline.always(copyPadded(to, element + 6, labelBytesOf(element)));
}

/** Eight bytes of the label from byte `offset`, as a number that sorts as they do. */
export function labelPart(element: usize, offset: usize): u64 {
  const mask = load<u64>(MASKS + 32 - labelBytesOf(element) + offset);
  return bswap<u64>(load<u64>(element + 6 + offset) & mask);
}

/** The first bit at which two labels differ, counting their padding; 256 if none does. */
export function firstDifference(left: usize, right: usize): i32 {
  for (let offset: usize = 0; offset < 32; offset += 8) {
    const difference = labelPart(left, offset) ^ labelPart(right, offset);
    if (difference !== 0) return i32(offset) * 8 + i32(clz(difference));
  }
  return 256;
}

export function bitOf(element: usize, bit: i32): bool {
  return ((labelPart(element, usize(bit >> 6) * 8) >> (63 - (bit & 63))) & 1) === 1;
}

/** Label order, in which a label comes before all that it is a prefix of. */
export function isBefore(left: usize, right: usize): bool {
  const bit = firstDifference(left, right);
  return bit < 256 ? bitOf(right, bit) : labelLengthOf(left) < labelLengthOf(right);
}
