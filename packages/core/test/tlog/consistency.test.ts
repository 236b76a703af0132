import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TestLog } from '../../../../test/support/tlog.js';
import { checkConsistency, emptyTree } from '../../src/log-kinds/tlog/index.js';
import { refusal } from './support.js';

const largest = 1100;
const log = new TestLog('example.org/log').append(largest);
const headAt = (size, of = log) => ({ size: BigInt(size), root: of.rootAt(size) });
const invalid = refusal('proof-invalid');
const flipped = (hex) => `${hex.slice(0, -1)}${hex.endsWith('0') ? 1 : 0}`;

/** Two sizes, the smaller first. Powers of two and their neighbours take paths of their own. */
function growthOf(size) {
  return fc
    .tuple(size, size)
    .filter(([one, other]) => one !== other)
    .map(([one, other]) => (one < other ? [one, other] : [other, one]));
}
const nearPowerOfTwo = (bits) =>
  fc
    .tuple(fc.bigInt(1n, bits), fc.bigInt(-1n, 1n))
    .map(([exponent, offset]) => 2n ** exponent + offset);
const growth = growthOf(
  fc.oneof(fc.integer({ min: 1, max: largest }), nearPowerOfTwo(10n).map(Number)),
);

function* mutantsOf(proof) {
  yield [];
  yield [...proof, proof.at(-1)];
  for (const [at, hash] of proof.entries()) {
    yield proof.with(at, flipped(hash));
    yield proof.toSpliced(at, 1);
    yield proof.toSpliced(at, 0, hash);
    if (at > 0) yield proof.with(at - 1, hash).with(at, proof[at - 1]);
  }
}

test('every tree of up to 40 leaves is consistent with each that it grew from', () => {
  expect(emptyTree).toEqual(headAt(0));
  for (let size = 0; size <= 40; size++) {
    for (let old = 0; old <= size; old++) {
      checkConsistency(headAt(old), headAt(size), log.proof(old, size));
    }
  }
});

test('a proof holds, and fails with any hash changed, dropped, repeated or moved', () => {
  const property = fc.property(growth, ([oldSize, size]) => {
    const [old, next, proof] = [headAt(oldSize), headAt(size), log.proof(oldSize, size)];
    checkConsistency(old, next, proof);
    for (const mutant of [...mutantsOf(proof), [old.root, ...proof]]) {
      expect(() => checkConsistency(old, next, mutant)).toThrow(invalid);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('a proof fails for another root, another tree, or a size that needs a longer path', () => {
  const property = fc.property(growth, ([oldSize, size]) => {
    const [old, next, proof] = [headAt(oldSize), headAt(size), log.proof(oldSize, size)];
    for (const [from, to] of [
      [{ ...old, root: flipped(old.root) }, next],
      [old, { ...next, root: flipped(next.root) }],
      [headAt(oldSize - 1), next],
      [old, headAt(size - 1)],
      [old, { ...next, size: 2n * next.size }],
      [next, old],
    ]) {
      expect(() => checkConsistency(from, to, proof)).toThrow(invalid);
    }
  });
  fc.assert(property, { seed: 2, numRuns: 100 });
});

test("a log that rewrote a leaf cannot prove growth, with its own proof or the honest log's", () => {
  const sizes = fc.tuple(fc.nat(20), fc.nat(20), fc.integer({ min: 1, max: 20 }));
  const property = fc.property(sizes, ([before, after, added]) => {
    const liar = new TestLog(log.origin).append(before).append(1, 'rewritten').append(after);
    const oldSize = liar.size;
    const { size } = liar.append(added);
    for (const proof of [liar.proof(oldSize), log.proof(oldSize, size)]) {
      expect(() => checkConsistency(headAt(oldSize), headAt(size, liar), proof)).toThrow(invalid);
    }
  });
  fc.assert(property, { seed: 3, numRuns: 60 });
});

test('there is no proof from the empty tree, or between equal trees', () => {
  for (const [old, size] of [
    [0, 0],
    [0, 5],
    [5, 5],
  ]) {
    expect(() => checkConsistency(headAt(old), headAt(size), [log.rootAt(size)])).toThrow(
      refusal('proof-invalid', 'there is no proof'),
    );
  }
});

test('a tree of size 0 has one root', () => {
  expect(() => checkConsistency(emptyTree, { size: 0n, root: log.rootAt(1) }, [])).toThrow(
    refusal('proof-invalid', 'empty tree'),
  );
});

test('the same size with another root is a fork, whatever the proof', () => {
  for (const proof of [[], log.proof(3, 5)]) {
    const rival = { size: 5n, root: log.rootAt(6) };
    expect(() => checkConsistency(headAt(5), rival, proof)).toThrow(refusal('fork', 'size 5'));
  }
});

test('a full tree does not pass for a larger one with the same root', () => {
  expect(() => checkConsistency(headAt(4), { ...headAt(4), size: 8n }, [])).toThrow(invalid);
});

/** A tree whose leaves are all alike, so that a subtree's hash depends on its size alone. */
const uniform = {
  roots: new Map([[1n, log.rootAt(1)]]),
  split: (size) => 2n ** BigInt((size - 1n).toString(2).length - 1),
  root(size) {
    if (!this.roots.has(size)) {
      const left = this.split(size);
      const node = `01${this.root(left)}${this.root(size - left)}`;
      this.roots.set(size, createHash('sha256').update(node, 'hex').digest('hex'));
    }
    return this.roots.get(size);
  },
  proof(old, size, isWhole = true) {
    if (old === size) return isWhole ? [] : [this.root(size)];
    const left = this.split(size);
    return old <= left
      ? [...this.proof(old, left, isWhole), this.root(size - left)]
      : [...this.proof(old - left, size - left, false), this.root(left)];
  },
};

test('sizes above 2^53 are exact', () => {
  const huge = growthOf(fc.oneof(fc.bigInt(2n ** 53n, 2n ** 64n - 1n), nearPowerOfTwo(63n)));
  const property = fc.property(huge, (sizes) => {
    const [old, next] = sizes.map((size) => ({ size, root: uniform.root(size) }));
    const proof = uniform.proof(...sizes);
    checkConsistency(old, next, proof);
    const offByOne = { size: next.size + 1n, root: uniform.root(next.size + 1n) };
    expect(() => checkConsistency(old, offByOne, proof)).toThrow(invalid);
  });
  // A number cannot tell these two apart.
  const examples = [[[2n ** 53n, 2n ** 53n + 1n]]];
  fc.assert(property, { seed: 4, numRuns: 50, examples });
});
