// BLAKE3's compression function (section 2.2 of its specification), for inputs of one chunk.
import { gather, WORD } from './lanes';

export const CHUNK_BYTES: usize = 1024;
const CHUNK_START: u32 = 1;
const CHUNK_END: u32 = 2;
const ROOT: u32 = 8;

const IV = memory.data<u32>([
  0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
]);

/** The message words that each of the seven rounds reads: the permutation, applied again and again. */
// biome-ignore format: a round on each line
const SCHEDULE = memory.data<u8>([
  0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15,
  2, 6, 3, 10, 7, 0, 4, 13, 1, 11, 12, 5, 9, 14, 15, 8,
  3, 4, 10, 12, 13, 2, 7, 14, 6, 5, 9, 0, 11, 15, 8, 1,
  10, 7, 12, 9, 14, 3, 13, 15, 4, 0, 11, 2, 5, 8, 1, 6,
  12, 13, 9, 11, 15, 10, 14, 8, 7, 2, 5, 3, 0, 1, 6, 4,
  9, 14, 11, 5, 8, 12, 15, 1, 13, 3, 0, 10, 2, 6, 4, 7,
  11, 15, 5, 0, 1, 9, 8, 6, 14, 10, 2, 12, 3, 4, 7, 13,
]);

function rotateRight(value: v128, bits: i32): v128 {
  return v128.or(i32x4.shr_u(value, bits), i32x4.shl(value, 32 - bits));
}

// A rotation by whole bytes is one instruction, where any other takes three.
function rotateRight16(value: v128): v128 {
  return v128.swizzle(value, i8x16(2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13));
}

function rotateRight8(value: v128): v128 {
  return v128.swizzle(value, i8x16(1, 2, 3, 0, 5, 6, 7, 4, 9, 10, 11, 8, 13, 14, 15, 12));
}

/** The function G, on one vector of each of four state words. */
function mixFour(atA: usize, atB: usize, atC: usize, atD: usize, x: usize, y: usize): void {
  let b = v128.load(atB);
  let a = i32x4.add(i32x4.add(v128.load(atA), v128.load(x)), b);
  let d = inline.always(rotateRight16(v128.xor(v128.load(atD), a)));
  let c = i32x4.add(v128.load(atC), d);
  b = inline.always(rotateRight(v128.xor(b, c), 12));
  a = i32x4.add(i32x4.add(a, v128.load(y)), b);
  d = inline.always(rotateRight8(v128.xor(d, a)));
  c = i32x4.add(c, d);
  b = inline.always(rotateRight(v128.xor(b, c), 7));
  v128.store(atA, a);
  v128.store(atB, b);
  v128.store(atC, c);
  v128.store(atD, d);
}

function mix(
  state: usize,
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  block: usize,
  order: usize,
): void {
  const x = block + load<u8>(order) * WORD;
  const y = block + load<u8>(order, 1) * WORD;
  const upper = state + 16;
  inline.always(
    mixFour(state + a * WORD, state + b * WORD, state + c * WORD, state + d * WORD, x, y),
  );
  inline.always(
    mixFour(upper + a * WORD, upper + b * WORD, upper + c * WORD, upper + d * WORD, x + 16, y + 16),
  );
}

function round(state: usize, block: usize, order: usize): void {
  inline.always(mix(state, 0, 4, 8, 12, block, order));
  inline.always(mix(state, 1, 5, 9, 13, block, order + 2));
  inline.always(mix(state, 2, 6, 10, 14, block, order + 4));
  inline.always(mix(state, 3, 7, 11, 15, block, order + 6));
  inline.always(mix(state, 0, 5, 10, 15, block, order + 8));
  inline.always(mix(state, 1, 6, 11, 12, block, order + 10));
  inline.always(mix(state, 2, 7, 8, 13, block, order + 12));
  inline.always(mix(state, 3, 4, 9, 14, block, order + 14));
}

function fillWord(word: usize, value: u32): void {
  const vector = i32x4.splat(value);
  v128.store(word, vector);
  v128.store(word, vector, 16);
}

function fillWithIv(words: usize, count: usize): void {
  for (let index: usize = 0; index < count; index++) {
    inline.always(fillWord(words + index * WORD, load<u32>(IV + index * 4)));
  }
}

/** `state` has 16 words, and starts with the chaining value. The next one goes to `out`. */
function compress(state: usize, block: usize, length: u32, flags: u32, out: usize): void {
  inline.always(fillWithIv(state + 8 * WORD, 4));
  inline.always(fillWord(state + 12 * WORD, 0));
  inline.always(fillWord(state + 13 * WORD, 0));
  inline.always(fillWord(state + 14 * WORD, length));
  inline.always(fillWord(state + 15 * WORD, flags));
  for (let order = SCHEDULE; order < SCHEDULE + 7 * 16; order += 16) round(state, block, order);
  for (let at: usize = 0; at < 8 * WORD; at += 16) {
    v128.store(out + at, v128.xor(v128.load(state + at), v128.load(state + at, 8 * WORD)));
  }
}

/** Hashes inputs of at most 64 bytes, given as 16 words padded with zeros. */
export function hashBlock(state: usize, block: usize, length: u32, out: usize): void {
  inline.always(fillWithIv(state, 8));
  compress(state, block, length, CHUNK_START | CHUNK_END | ROOT, out);
}

/** Hashes inputs of up to a chunk, each at its lane's address and followed by zeros. */
export function hashChunk(
  state: usize,
  block: usize,
  list: usize,
  length: usize,
  out: usize,
): void {
  inline.always(fillWithIv(state, 8));
  for (let offset: usize = 0; offset < length; offset += 64) {
    const isLast = offset + 64 >= length;
    const flags = (offset === 0 ? CHUNK_START : 0) | (isLast ? CHUNK_END | ROOT : 0);
    gather(block, list, offset, 64);
    compress(state, block, u32(min(length - offset, 64)), flags, isLast ? out : state);
  }
}
