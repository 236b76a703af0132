import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { fromHex } from '../../src/bytes.js';
import { decodeAuditProof } from '../../src/log-kinds/akd/audit-codec.js';
import { emptyRootHash } from '../../src/log-kinds/akd/hashing.js';
import {
  AppendOnlySet,
  encodeAuditProof,
  verifyAuditProof,
} from '../../src/log-kinds/akd/index.js';
import type { SingleAppendOnlyProof, TreeElement } from '../../src/log-kinds/akd/proofs.js';
import { audit, configurations, fixturePath, type Outcome, readLog } from './support.js';

interface Case {
  file: string;
  verdict: 'accept' | 'reject';
  epoch: number;
  previous: string;
  current: string;
}

const outcomes: Record<string, Outcome> = {
  'honest.bin': 'accepted',
  'shuffled.bin': 'accepted',
  'unknown-field.bin': 'accepted',
  'no-insertions.bin': 'accepted',
  'subtree-replaced.bin': 'proof-labels-overlap',
  'leaf-rewritten.bin': 'proof-labels-overlap',
  'inserted-twice.bin': 'proof-labels-overlap',
  'inserted-not-a-leaf.bin': 'proof-label-invalid',
  'subtree-dropped.bin': 'proof-previous-mismatch',
  'subtree-altered.bin': 'proof-previous-mismatch',
  'wrong-previous.bin': 'proof-previous-mismatch',
  'wrong-current.bin': 'proof-current-mismatch',
  'empty-with-new-root.bin': 'proof-current-mismatch',
  'wrong-epoch.bin': 'proof-epoch-misnamed',
  'truncated.bin': 'proof-malformed',
  'short-value.bin': 'proof-malformed',
  'long-label.bin': 'proof-malformed',
};

/** akd's parallel prover lists the right half of the tree before the left; ours goes in order. */
function inLabelOrder({ inserted, unchanged }: SingleAppendOnlyProof): SingleAppendOnlyProof {
  const byLabel = (left: TreeElement, right: TreeElement): number =>
    Buffer.compare(left.label.bytes, right.label.bytes);
  return { inserted: inserted.toSorted(byLabel), unchanged: unchanged.toSorted(byLabel) };
}

describe.each(configurations)('the vectors made by akd for $name', (configuration) => {
  const log = readLog(configuration);
  const readCase = (file: string): Buffer =>
    readFileSync(fixturePath(configuration, 'cases', file));
  const cases: Case[] = JSON.parse(readCase('index.json').toString());

  it('verify as one chain of ten epochs from the empty tree', () => {
    expect(log.map(({ step }) => step.epoch)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
    let root = emptyRootHash(configuration);
    for (const { step, blob } of log) {
      const { inserted, unchanged } = decodeAuditProof(blob);
      expect(step.previous).toEqual(root);
      expect(verifyAuditProof(configuration, step, blob)).toEqual({
        inserted: inserted.length,
        unchanged: unchanged.length,
      });
      root = step.current;
    }
  });

  it('have an expected code for every case', () => {
    expect(cases.map(({ file }) => file).sort()).toEqual(Object.keys(outcomes).sort());
  });

  it.each(cases)('$verdict $file', ({ file, verdict, epoch, previous, current }) => {
    const step = { epoch, previous: fromHex(previous), current: fromHex(current) };
    const outcome = audit(configuration, { step, blob: readCase(file) });
    expect(outcome).toBe(outcomes[file]);
    expect(outcome === 'accepted').toBe(verdict === 'accept');
  });

  it('are rebuilt from their leaves, at the time and afterwards', () => {
    const set = new AppendOnlySet(configuration);
    for (const { step, blob } of log) {
      const proof = decodeAuditProof(blob);
      set.insert(
        proof.inserted.map(({ label, value }) => ({ label: label.bytes, commitment: value })),
      );
      expect(set.rootHash()).toEqual(step.current);
      expect(decodeAuditProof(set.auditBlob(step.epoch).blob)).toEqual(inLabelOrder(proof));
      expect(encodeAuditProof(proof)).toEqual(blob);
    }
    for (const { step, blob } of log) {
      const sorted = encodeAuditProof(inLabelOrder(decodeAuditProof(blob)));
      expect(set.auditBlob(step.epoch)).toEqual({ step, blob: sorted });
    }
  });
});
