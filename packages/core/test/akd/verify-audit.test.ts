import { blake3 } from '@noble/hashes/blake3.js';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fromHex, toHex } from '../../src/bytes.js';
import { decodeAuditProof } from '../../src/log-kinds/akd/audit-codec.js';
import { leafValue, treeHasher } from '../../src/log-kinds/akd/hashing.js';
import {
  encodeAuditProof,
  forgeSubtreeReplacement,
  verifyAuditProof,
} from '../../src/log-kinds/akd/index.js';
import { isPrefix } from '../../src/log-kinds/akd/label.js';
import type { TreeElement } from '../../src/log-kinds/akd/proofs.js';
import { rootHashOver } from '../../src/log-kinds/akd/root-hash.js';
import {
  audit,
  configurations,
  experimental,
  flipBit,
  leafAt,
  outcomeOf,
  padded,
  randomLeaves,
  seededRandom,
  setOf,
  whatsApp,
} from './support.js';

function element(length: number, ...start: number[]): TreeElement {
  return { label: { bytes: padded(...start), length }, value: padded(1) };
}

describe.each(configurations)('the audit verifier for $name', (configuration) => {
  const random = seededRandom('audit');
  const set = setOf(configuration, randomLeaves(random, 6), randomLeaves(random, 2));
  const { step, blob } = set.auditBlob(2);

  // The roots are wrong in every row, so each also shows which check comes first.
  it.each([
    ['a short leaf', [element(255)], [], 'proof-label-invalid'],
    ['the root as a subtree', [], [element(0)], 'proof-label-invalid'],
    ['a stray bit in the last byte', [], [element(3, 0x10)], 'proof-label-invalid'],
    ['a stray bit in a later byte', [], [element(8, 0, 0, 1)], 'proof-label-invalid'],
    ['a bad label, then bad encoding', [element(255)], [element(257)], 'proof-malformed'],
    ['overlap, then a bad label', [], [element(1), element(1), element(0)], 'proof-label-invalid'],
    ['a repeated subtree', [], [element(4), element(4)], 'proof-labels-overlap'],
    ['nested subtrees', [], [element(9), element(1, 0x80), element(2)], 'proof-labels-overlap'],
    ['a leaf under a subtree', [element(256, 0x7f)], [element(1)], 'proof-labels-overlap'],
    ['two wrong roots', [element(256, 0x80)], [element(1)], 'proof-previous-mismatch'],
  ])('names %s', (_, inserted, unchanged, code) => {
    expect(audit(configuration, { step, blob: encodeAuditProof({ inserted, unchanged }) })).toBe(
      code,
    );
  });

  it('refuses a proof with any one bit changed', () => {
    for (let bit = 0; bit < blob.length * 8; bit++) {
      expect(audit(configuration, { step, blob: flipBit(blob, bit) })).toMatch(/^proof-/);
    }
  });

  it('refuses arbitrary bytes without crashing', () => {
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 100 }), fc.nat(blob.length - 1), (junk, kept) => {
        const spliced = Uint8Array.of(...blob.subarray(0, kept), ...junk);
        expect(audit(configuration, { step, blob: spliced })).toMatch(/^proof-/);
      }),
      { seed: 2, numRuns: 300 },
    );
  });

  it('says which name a misnamed blob should have', () => {
    expect(() => verifyAuditProof(configuration, { ...step, epoch: 1 }, blob)).toThrow(
      /starts from \(1\).*ends at: 2/,
    );
    expect(audit(configuration, { step: { ...step, epoch: 3 }, blob })).toBe(
      'proof-current-mismatch',
    );
  });

  it.each([-1, 2.5, Number.NaN, 2 ** 53])('refuses the epoch %d', (epoch) => {
    expect(audit(configuration, { step: { ...step, epoch }, blob })).toBe('proof-malformed');
  });

  it('suspects the configuration when the previous root differs', () => {
    const other = configuration === whatsApp ? experimental : whatsApp;
    expect(() => verifyAuditProof(other, step, blob)).toThrow(`configuration is ${other.name}`);
    expect(audit({ name: 'experimental', domainLabel: 'Other' }, { step, blob })).toBe(
      'proof-previous-mismatch',
    );
  });

  it('refuses a replaced subtree although both roots check (facebook/akd#495)', () => {
    const hasher = treeHasher(configuration);
    const rootOver = (elements: readonly TreeElement[]): Uint8Array =>
      rootHashOver(
        hasher,
        elements.toSorted((a, b) => toHex(a.label.bytes).localeCompare(toHex(b.label.bytes))),
      );
    for (let size = 3; size < 30; size++) {
      const honest = setOf(configuration, randomLeaves(random, size));
      const forged = forgeSubtreeReplacement(honest, random);
      const { inserted, unchanged } = decodeAuditProof(forged.blob);
      const survivors = unchanged.filter(
        ({ label }) => !inserted.every((leaf) => isPrefix(label, leaf.label)),
      );
      const leaves = inserted.map(({ label, value }) => ({
        label,
        value: hasher.leafValue(value, 2),
      }));

      expect(survivors).toHaveLength(unchanged.length - 1);
      expect(rootOver(unchanged)).toEqual(honest.rootHash());
      expect(forged.step).toEqual({
        epoch: 2,
        previous: honest.rootHash(),
        current: rootOver([...survivors, ...leaves]),
      });
      expect(audit(configuration, forged)).toBe('proof-labels-overlap');
    }
  });

  it('cannot forge from a set without a subtree', () => {
    const small = setOf(configuration, [leafAt(1)]);
    expect(outcomeOf(() => forgeSubtreeReplacement(small, random))).toBe('usage');
  });
});

it('stamps leaves with all 53 bits of the epoch', () => {
  expect(leafValue(whatsApp, padded(), Number.MAX_SAFE_INTEGER - 1)).toEqual(
    blake3(fromHex(`${'00'.repeat(32)}001ffffffffffffe`)),
  );
});
