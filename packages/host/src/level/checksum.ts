import crc32c from 'crc-32/crc32c.js';

const maskDelta = 0xa282ead8;

/** A CRC-32C as LevelDB stores it: rotated, and with a constant added. */
export function checksumOf(bytes: Uint8Array): number {
  const crc = crc32c.buf(bytes);
  return (((crc >>> 15) | (crc << 17)) + maskDelta) >>> 0;
}
