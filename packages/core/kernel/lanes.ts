// Eight independent hashes run side by side, in two SIMD vectors of four. One vector would leave
// the processor waiting on each step's result. A "word" here is one 32-bit word of all eight lanes.

export const LANES: i32 = 8;
export const WORD: usize = 32;
/** A list of one address for each lane. */
export const ADDRESSES: usize = 32;

export function addressIn(list: usize, lane: i32): usize {
  return load<u32>(list + (lane << 2));
}

export function setAddress(list: usize, lane: i32, address: usize): void {
  store<u32>(list + (lane << 2), address);
}

export function copy32(to: usize, from: usize): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
}

export function copyWords(to: usize, from: usize, words: usize): void {
  for (let at: usize = 0; at < words * WORD; at += WORD) inline.always(copy32(to + at, from + at));
}

/** Reads four rows of four 32-bit numbers, and writes their columns. */
function transpose(
  in0: usize,
  in1: usize,
  in2: usize,
  in3: usize,
  out0: usize,
  out1: usize,
  out2: usize,
  out3: usize,
): void {
  const row0 = v128.load(in0);
  const row1 = v128.load(in1);
  const row2 = v128.load(in2);
  const row3 = v128.load(in3);
  const low01 = v128.shuffle<u32>(row0, row1, 0, 4, 1, 5);
  const high01 = v128.shuffle<u32>(row0, row1, 2, 6, 3, 7);
  const low23 = v128.shuffle<u32>(row2, row3, 0, 4, 1, 5);
  const high23 = v128.shuffle<u32>(row2, row3, 2, 6, 3, 7);
  v128.store(out0, v128.shuffle<u64>(low01, low23, 0, 2));
  v128.store(out1, v128.shuffle<u64>(low01, low23, 1, 3));
  v128.store(out2, v128.shuffle<u64>(high01, high23, 0, 2));
  v128.store(out3, v128.shuffle<u64>(high01, high23, 1, 3));
}

/** Fills words from `bytes` bytes, a multiple of 16, at `offset` past each lane's address. */
export function gather(words: usize, list: usize, offset: usize, bytes: usize): void {
  for (let lane = 0; lane < LANES; lane += 4) {
    const a = addressIn(list, lane) + offset;
    const b = addressIn(list, lane + 1) + offset;
    const c = addressIn(list, lane + 2) + offset;
    const d = addressIn(list, lane + 3) + offset;
    for (let at: usize = 0; at < bytes; at += 16) {
      const to = words + (at / 4) * WORD + (lane << 2);
      inline.always(
        transpose(a + at, b + at, c + at, d + at, to, to + WORD, to + 2 * WORD, to + 3 * WORD),
      );
    }
  }
}

/** Writes eight words, a hash for each lane, to that lane's address. */
export function scatter(list: usize, words: usize): void {
  for (let lane = 0; lane < LANES; lane += 4) {
    const a = addressIn(list, lane);
    const b = addressIn(list, lane + 1);
    const c = addressIn(list, lane + 2);
    const d = addressIn(list, lane + 3);
    for (let at: usize = 0; at < 32; at += 16) {
      const from = words + (at / 4) * WORD + (lane << 2);
      inline.always(
        transpose(
          from,
          from + WORD,
          from + 2 * WORD,
          from + 3 * WORD,
          a + at,
          b + at,
          c + at,
          d + at,
        ),
      );
    }
  }
}
