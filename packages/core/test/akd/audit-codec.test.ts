import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fromHex } from '../../src/bytes.js';
import { decodeAuditProof, encodedElementBytesMin } from '../../src/log-kinds/akd/audit-codec.js';
import { encodeAuditProof } from '../../src/log-kinds/akd/index.js';
import { outcomeOf, padded } from './support.js';

/** A length-delimited field of under 128 bytes, in hex. */
function field(tag: string, ...parts: string[]): string {
  const body = parts.join('');
  return tag + (body.length / 2).toString(16).padStart(2, '0') + body;
}

const labelOf = (...parts: string[]): string => field('0a', ...parts);
const unchanged = (...parts: string[]): string => field('12', ...parts);
const bits = field('0a', '80');
const length = '1001';
const label = labelOf(bits, length);
const value = field('12', '07'.repeat(32));
const element = unchanged(label, value);
const decoded = {
  inserted: [],
  unchanged: [{ label: { bytes: padded(0x80), length: 1 }, value: new Uint8Array(32).fill(7) }],
};

describe('decoding an audit blob', () => {
  it.each([
    ['fields in any order', unchanged(value, labelOf(length, bits))],
    ['untrimmed label bytes', unchanged(labelOf(field('0a', '800000'), length), value)],
    ['a padded varint', unchanged(labelOf(bits, '108180808000'), value)],
    ['a repeated field, the last winning', unchanged(labelOf(bits, '1009'), label, value)],
    [
      'unknown fields at every level',
      `1801${unchanged(labelOf(bits, '1801', length), '1801', value)}`,
    ],
    ['an unknown 64-bit varint', `18${'ff'.repeat(9)}01${element}`],
    ['unknown fixed-width fields', `19${'00'.repeat(8)}1d${'00'.repeat(4)}${element}`],
    ['an element hidden in an unknown group', `1b23${element}241c${element}`],
    ['a known number with another wire type', `0801${element}`],
  ])('accepts %s', (_, hex) => {
    expect(decodeAuditProof(fromHex(hex))).toEqual(decoded);
  });

  it.each([
    ['no label', unchanged(value)],
    ['no value', unchanged(label)],
    ['no label bytes', unchanged(labelOf(length), value)],
    ['no label length', unchanged(labelOf(bits), value)],
    ['a label spread over two fields', unchanged(labelOf(bits), labelOf(length), value)],
    ['a label of 33 bytes', unchanged(labelOf(field('0a', '00'.repeat(33)), length), value)],
    ['a label of 257 bits', unchanged(labelOf(bits, '108102'), value)],
    ['a label of 2^16 + 1 bits', unchanged(labelOf(bits, '10818004'), value)],
    ['a label of 2^32 + 1 bits', unchanged(labelOf(bits, '108180808010'), value)],
    ['a value of 33 bytes', unchanged(label, field('12', '07'.repeat(33)))],
    ['a field size that wraps to zero', '1a8080808010'],
    ['a field size of 2^32 - 1', '1affffffff0f'],
    ['a 32-bit varint of six bytes', '1a808080808000'],
    ['a varint over 64 bits', `18${'ff'.repeat(9)}02`],
    ['a varint of eleven bytes', `18${'80'.repeat(10)}00`],
    ['a field that runs out of its parent', unchanged(label, value, '1a02') + element],
    ['a short fixed-width field', '19000000'],
    ['the field number 0', '0000'],
    ['the wire type 6', '1e00'],
    ['a group that never ends', '1b1801'],
    ['a group ended under another number', '1b24'],
    ['a stray end of group', '1c'],
    ['groups nested deeper than the stack', '1b'.repeat(100_000) + '1c'.repeat(100_000)],
  ])('refuses %s', (_, hex) => {
    expect(outcomeOf(() => decodeAuditProof(fromHex(hex)))).toBe('proof-malformed');
  });

  it('refuses an element cut at any byte', () => {
    const blob = fromHex(element);
    for (let end = 1; end < blob.length; end++) {
      expect(outcomeOf(() => decodeAuditProof(blob.subarray(0, end)))).toBe('proof-malformed');
    }
  });

  it('knows the size of the shortest element', () => {
    const shortest = fromHex(unchanged(labelOf(field('0a'), length), value));
    expect(decodeAuditProof(shortest).unchanged).toHaveLength(1);
    expect(shortest).toHaveLength(encodedElementBytesMin);
  });

  it('undoes encoding', () => {
    const bytes = fc.uint8Array({ minLength: 32, maxLength: 32 });
    const elements = fc.array(
      fc.record({ label: fc.record({ bytes, length: fc.nat(256) }), value: bytes }),
    );
    fc.assert(
      fc.property(fc.record({ inserted: elements, unchanged: elements }), (proof) => {
        expect(decodeAuditProof(encodeAuditProof(proof))).toEqual(proof);
      }),
      { seed: 1, numRuns: 50 },
    );
  });
});
