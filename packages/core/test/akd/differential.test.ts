// Holds the tuned verifier to the plain one. A mismatch names the root that was computed, so equal
// messages mean equal hashes even where the proof is refused.
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { Mutator } from '../../../../test/fuzz/mutate.js';
import { seededRandom } from '../../../../test/support/logs.js';
import { makeWorkload } from '../../../../test/support/workload.js';
import { QuorateError } from '../../src/errors.js';
import { decodeAuditProof } from '../../src/log-kinds/akd/audit-codec.js';
import {
  encodeAuditProof,
  verifyAuditProof,
  verifyAuditProofFrom,
} from '../../src/log-kinds/akd/index.js';
import { isPrefix, truncateLabel } from '../../src/log-kinds/akd/label.js';
import { checkBlobSize, judgeStep } from '../../src/log-kinds/akd/verdict.js';
import { plainFindings } from '../../src/log-kinds/akd/verify-audit.js';
import { configurations, flipBit, whatsApp } from './support.js';

function verifyAuditProofPlainly(configuration, step, blob) {
  checkBlobSize(blob.length);
  return judgeStep(configuration, step, plainFindings(configuration, blob));
}

const random = seededRandom('differential');
const settings = { seed: 6, numRuns: 150 };

function verdictOf(verify, ...args) {
  try {
    return { code: 'accepted', detail: verify(...args) };
  } catch (error) {
    if (!(error instanceof QuorateError)) throw error;
    // Of several overlaps, each verifier may name another.
    return { code: error.code, detail: error.code === 'proof-labels-overlap' || error.message };
  }
}

function agreedCode(configuration, step, blob) {
  const plain = verdictOf(verifyAuditProofPlainly, configuration, step, blob);
  expect(verdictOf(verifyAuditProof, configuration, step, blob)).toEqual(plain);
  return plain.code;
}

/** The step that the proof would be valid for, if its labels are sound. */
function stepFor(configuration, blob, epoch = 2 ** 40) {
  const findings = plainFindings(configuration, blob);
  if (findings.invalidElement() || findings.overlap())
    return { epoch, previous: random(32), current: random(32) };
  return { epoch, previous: findings.rootBefore(), current: findings.rootAfter(epoch) };
}

const element = (bytes, length) => ({
  label: truncateLabel({ bytes, length: 256 }, length),
  value: random(32),
});

/** Each label leaves an earlier one at a chosen bit, which makes trees of any depth and lean. */
const proofs = fc
  .array(fc.record({ from: fc.nat(), bit: fc.nat(255), extra: fc.nat(12), isNew: fc.boolean() }), {
    minLength: 1,
    maxLength: 40,
  })
  .map((twigs) => {
    const paths = [random(32)];
    const proof = { inserted: [], unchanged: [] };
    for (const { from, bit, extra, isNew } of twigs) {
      paths.push(flipBit(paths[from % paths.length], bit));
      proof[isNew ? 'inserted' : 'unchanged'].push(
        element(paths.at(-1), isNew ? 256 : Math.min(256, bit + 1 + extra)),
      );
    }
    return proof;
  });

function withoutOverlaps(proof) {
  const kept = [];
  const keep = (one) =>
    !kept.some(({ label }) => isPrefix(label, one.label) || isPrefix(one.label, label)) &&
    kept.push(one);
  return { inserted: proof.inserted.filter(keep), unchanged: proof.unchanged.filter(keep) };
}

/** Valid, but unlike any prover's: value first, label untrimmed, and unknown fields between. */
function encodeOddly(proof) {
  const writer = new BinaryWriter();
  for (const [tag, list] of [
    [0x12, proof.unchanged],
    [0x0a, proof.inserted],
  ]) {
    for (const { label, value } of list) {
      writer.uint32(tag).fork().uint32(0x12).bytes(value);
      writer
        .uint32(0x0a)
        .fork()
        .uint32(0x10)
        .uint32(label.length)
        .uint32(0x0a)
        .bytes(label.bytes)
        .join();
      writer.join().uint32(0x18).uint32(label.length);
    }
  }
  return writer.finish();
}

describe.each(configurations)('the two verifiers agree under $name', (configuration) => {
  const judge = (blob) => agreedCode(configuration, stepFor(configuration, blob), blob);

  it('on trees of any shape, in any encoding', () => {
    const codes = new Set();
    const property = fc.property(proofs, (proof) => {
      codes.add(judge(encodeAuditProof(proof)));
      const sound = withoutOverlaps(proof);
      const step = stepFor(configuration, encodeAuditProof(sound));
      expect(verdictOf(verifyAuditProof, configuration, step, encodeAuditProof(sound)).code).toBe(
        'accepted',
      );
      expect(verdictOf(verifyAuditProof, configuration, step, encodeOddly(sound)).code).toBe(
        'accepted',
      );
    });
    fc.assert(property, settings);
    expect(codes).toEqual(new Set(['accepted', 'proof-labels-overlap']));
  });

  it('on mutated bytes and steps', () => {
    const { step, blob } = makeWorkload(configuration, { inserted: 3, siblings: 2 }, 'shuffled');
    const mutator = new Mutator(random);
    const codes = new Set(
      [-1, 0, 1].map((shift) =>
        agreedCode(configuration, { ...step, epoch: step.epoch + shift }, blob),
      ),
    );
    for (let run = 0; run < 600; run++)
      codes.add(agreedCode(configuration, step, mutator.bytes(blob)));
    for (let bit = 0; bit < 8 * 130; bit++)
      codes.add(agreedCode(configuration, step, flipBit(blob, 8 * 200 + bit)));
    expect([...codes].sort()).toEqual([
      'accepted',
      'proof-current-mismatch',
      'proof-epoch-misnamed',
      'proof-label-invalid',
      'proof-labels-overlap',
      'proof-malformed',
      'proof-previous-mismatch',
    ]);
  });

  it('on the deepest tree there is', () => {
    const path = random(32);
    const unchanged = Array.from({ length: 256 }, (_, bit) => element(flipBit(path, bit), bit + 1));
    expect(judge(encodeAuditProof({ inserted: [element(path, 256)], unchanged }))).toBe('accepted');
  });

  it('on a proof of several buckets, in any order, and with a label that covers some', () => {
    const shape = { inserted: 760, siblings: 13 };
    const { step, blob } = makeWorkload(configuration, shape, 'akd');
    expect(agreedCode(configuration, step, blob)).toBe('accepted');
    expect(makeWorkload(configuration, shape, 'shuffled').step).toEqual(step);

    const { inserted, unchanged } = decodeAuditProof(blob);
    // Alone in the first of four buckets, it covers the second too.
    const isPastFirstBucket = ({ label }) => label.bytes[0] >= 0x40;
    const rest = {
      inserted: inserted.filter(isPastFirstBucket),
      unchanged: unchanged.filter(isPastFirstBucket),
    };
    const coveredBy = (length) =>
      encodeAuditProof({
        ...rest,
        unchanged: [...rest.unchanged, element(new Uint8Array(32), length)],
      });
    expect(judge(coveredBy(1))).toBe('proof-labels-overlap');
    expect(judge(coveredBy(2))).toBe('accepted');
  });

  it('on more elements under one long prefix than fit in a bucket', () => {
    const crowded = () => Uint8Array.of(...Array(20).fill(0xa5), ...random(12));
    const unchanged = Array.from({ length: 4200 }, () => element(crowded(), 250));
    const inserted = Array.from({ length: 20 }, () => element(crowded(), 256));
    expect(judge(encodeAuditProof({ inserted, unchanged }))).toBe('accepted');
    for (const covering of [element(crowded(), 160), element(unchanged[7].label.bytes, 249)]) {
      expect(judge(encodeAuditProof({ inserted, unchanged: [...unchanged, covering] }))).toBe(
        'proof-labels-overlap',
      );
    }
  });
});

it.each([0, 1, 24, 25, 56, 57, 888, 889, 1100])(
  'agree with a domain label of %i bytes',
  (length) => {
    const configuration = { name: 'experimental', domainLabel: 'd'.repeat(length) };
    const { step, blob } = makeWorkload(configuration, { inserted: 9, siblings: 3 }, 'akd');
    expect(agreedCode(configuration, step, blob)).toBe('accepted');
  },
);

it('does all the work itself when its helpers never come', () => {
  const { step, blob } = makeWorkload(whatsApp, { inserted: 300, siblings: 13 }, 'akd');
  const recruit = vi.fn();
  const source = {
    byteLength: blob.length,
    readInto: (target) => target.set(blob),
    helpers: { count: 2, recruit },
  };
  expect(verifyAuditProofFrom(whatsApp, step, source).inserted).toBe(300);
  expect(recruit).toHaveBeenCalledTimes(2);
});
