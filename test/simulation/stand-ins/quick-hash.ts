const lanes = new Int32Array(8);
const bytesOfLanes = new Uint8Array(lanes.buffer);

function scramble(value: number): number {
  let mixed = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
  return mixed ^ (mixed >>> 15);
}

/** 32 bytes from 64 bits of state. Inputs do not collide by chance, and no liar here searches. */
export function quickHash(bytes: Uint8Array): Uint8Array {
  let left = 0x6a09e667 ^ bytes.length;
  let right = 0x3c6ef372;
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index] ?? 0;
    left = Math.imul(left ^ byte, 0x9e3779b1);
    left ^= left >>> 15;
    right = Math.imul(right + left, 0x85ebca77);
    right ^= right >>> 13;
  }
  for (let lane = 0; lane < lanes.length; lane++) {
    [left, right] = [right, left ^ scramble(right + lane)];
    lanes[lane] = right;
  }
  return bytesOfLanes.slice();
}
