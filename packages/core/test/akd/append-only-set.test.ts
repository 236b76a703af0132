import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { toHex } from '../../src/bytes.js';
import { decodeAuditProof } from '../../src/log-kinds/akd/audit-codec.js';
import { leafValue, treeHasher } from '../../src/log-kinds/akd/hashing.js';
import type { Leaf } from '../../src/log-kinds/akd/index.js';
import { emptyTree, insertLeaves } from '../../src/log-kinds/akd/insert.js';
import { MemoryNodeStore } from '../../src/log-kinds/akd/node-store.js';
import {
  verifyMembership,
  verifyNonMembership,
} from '../../src/log-kinds/akd/verify-membership.js';
import {
  audit,
  configurations,
  flipBit,
  leafAt,
  outcomeOf,
  padded,
  randomLeaves,
  seededRandom,
  setOf,
  whatsApp,
} from './support.js';

/** Labels with few bits set share long prefixes, which uniformly random ones never do. */
const sparseLabel = fc
  .array(fc.nat(255), { maxLength: 3 })
  .map((bits) => bits.reduce(flipBit, padded()));

const epochCount = 4;
const histories = fc
  .uniqueArray(fc.record({ label: sparseLabel, epoch: fc.integer({ min: 1, max: epochCount }) }), {
    selector: ({ label }) => toHex(label),
    maxLength: 16,
  })
  .map((entries): Leaf[][] =>
    Array.from({ length: epochCount }, (_, index) =>
      entries
        .filter(({ epoch }) => epoch === index + 1)
        .map(({ label }) => ({ label, commitment: label.toReversed() })),
    ),
  );

describe.each(configurations)('an append-only set for $name', (configuration) => {
  it('proves every step of any history', () => {
    fc.assert(
      fc.property(histories, (batches) => {
        const set = setOf(configuration, ...batches);
        for (let to = 1; to <= epochCount; to++) {
          expect(audit(configuration, set.auditBlob(to))).toBe('accepted');
          expect(decodeAuditProof(set.auditBlob(to).blob).inserted).toHaveLength(
            batches[to - 1].length,
          );
        }
      }),
      { seed: 3, numRuns: 40 },
    );
  });

  it('proves each leaf present with its epoch, and other labels absent', () => {
    fc.assert(
      fc.property(histories, sparseLabel, (batches, other) => {
        fc.pre(batches.flat().every(({ label }) => toHex(label) !== toHex(other)));
        const set = setOf(configuration, ...batches);
        for (const [index, batch] of batches.entries()) {
          for (const { label, commitment } of batch) {
            const proof = set.proveMembership(label);
            verifyMembership(configuration, set.rootHash(), label, proof);
            expect(proof.value).toEqual(leafValue(configuration, commitment, index + 1));
            expect(outcomeOf(() => set.proveNonMembership(label))).toBe('label-present');
          }
        }
        verifyNonMembership(configuration, set.rootHash(), other, set.proveNonMembership(other));
        expect(outcomeOf(() => set.proveMembership(other))).toBe('label-absent');
      }),
      { seed: 4, numRuns: 60 },
    );
  });

  it('copes with the deepest possible tree, in any order', () => {
    const comb = Array.from({ length: 256 }, (_, bit) => leafAt(...flipBit(padded(), bit)));
    const set = setOf(configuration, comb, [leafAt(0)]);
    expect(set.proveMembership(padded()).path).toHaveLength(256);
    expect(audit(configuration, set.auditBlob(1))).toBe('accepted');
    expect(audit(configuration, set.auditBlob(2))).toBe('accepted');
    expect(setOf(configuration, comb.toReversed()).rootHash()).toEqual(set.rootHash(1));
  });
});

describe('inserting', () => {
  it.each([
    ['a present label', [leafAt(3), leafAt(1)], 'label-present'],
    ['a repeated label (facebook/akd#400)', [leafAt(0), leafAt(200), leafAt(200)], 'label-present'],
    ['an oversized label', [{ ...leafAt(3), label: new Uint8Array(33) }], 'usage'],
    ['a short commitment', [{ ...leafAt(3), commitment: new Uint8Array(31) }], 'usage'],
  ])('refuses %s and changes nothing', (_, batch, code) => {
    const first = [leafAt(1), leafAt(2)];
    const set = setOf(whatsApp, first);
    expect(outcomeOf(() => set.insert(batch))).toBe(code);
    expect(set.epoch).toBe(1);
    set.insert([leafAt(3)]);
    expect(set.auditBlob(2)).toEqual(setOf(whatsApp, first, [leafAt(3)]).auditBlob(2));
  });

  it('advances the epoch on an empty batch', () => {
    const set = setOf(whatsApp, [leafAt(1)], []);
    expect(set.auditBlob(2)).toEqual({
      step: { epoch: 2, previous: set.rootHash(1), current: set.rootHash(1) },
      blob: new Uint8Array(),
    });
  });

  it('rewrites one path for one leaf', () => {
    const random = seededRandom('cost');
    const hasher = treeHasher(whatsApp);
    const nodes = new MemoryNodeStore();
    const empty = emptyTree(hasher);
    nodes.write(empty.branches);
    const large = insertLeaves(hasher, nodes, empty.root, randomLeaves(random, 2000), 1);
    nodes.write(large.branches);
    const { branches } = insertLeaves(hasher, nodes, large.root, randomLeaves(random, 1), 2);
    expect(branches.length).toBeLessThan(20);
  });

  it('shares no bytes with its caller', () => {
    const leaf = leafAt(1);
    const set = setOf(whatsApp, [leaf]);
    leaf.label.fill(9);
    leaf.commitment.fill(9);
    set.proveMembership(padded(1)).label.bytes.fill(9);
    expect(set.auditBlob(1)).toEqual(setOf(whatsApp, [leafAt(1)]).auditBlob(1));
  });
});

it('has no root before epoch 0, and no blob for it', () => {
  const set = setOf(whatsApp, [leafAt(1)]);
  expect(outcomeOf(() => set.rootHash(-1))).toBe('usage');
  expect(outcomeOf(() => set.auditBlob(0))).toBe('usage');
});
