import { toHex } from '@quorate/core';
import {
  AppendOnlySet,
  blobPath,
  encodeAuditProof,
  forgeSubtreeReplacement,
  randomLeaves,
  verifyAuditProof,
} from '@quorate/core/akd';
import { describe, expect, test } from 'vitest';
import { decodeAuditProof } from '../../packages/core/src/log-kinds/akd/audit-codec.js';
import { scratchDir } from '../support/cli.js';
import { seededRandom } from '../support/logs.js';
import { akdLog, akdVerify } from './akd.js';

const configurations = [
  { name: 'whatsapp_v1' },
  { name: 'experimental', domainLabel: 'ExampleLabel' },
];

// One leaf at a time passes through the trees whose root lacks a child.
const shapes = [
  { seed: 'sparse', epochs: 12, leaves: 1 },
  { seed: 'dense', epochs: 4, leaves: 1000 },
];

function grownSet(configuration, { seed, epochs, leaves }) {
  const set = new AppendOnlySet(configuration);
  const random = seededRandom(seed);
  while (set.epoch < epochs) set.insert(randomLeaves(leaves, random));
  return set;
}

/** Sorted, because the order that akd's prover emits depends on the number of cores. */
function elementsOf({ blob }) {
  const asText = ({ label, value }) => `${toHex(label.bytes)}/${label.length} ${toHex(value)}`;
  const { inserted, unchanged } = decodeAuditProof(blob);
  return { inserted: inserted.map(asText).sort(), unchanged: unchanged.map(asText).sort() };
}

const flipped = (bytes) => bytes.with(31, bytes[31] ^ 1);
const editStep = (edit) => (proof) => ({ ...proof, step: { ...proof.step, ...edit(proof.step) } });
const editElements = (kind, edit) => (proof) => {
  const elements = decodeAuditProof(proof.blob);
  return { ...proof, blob: encodeAuditProof({ ...elements, [kind]: edit(elements[kind]) }) };
};
const alterFirst = ([first, ...rest]) => [{ ...first, value: flipped(first.value) }, ...rest];
const dropFirst = (elements) => elements.slice(1);

const tamperings = [
  ['an altered subtree', 'proof-previous-mismatch', editElements('unchanged', alterFirst)],
  ['a missing subtree', 'proof-previous-mismatch', editElements('unchanged', dropFirst)],
  ['an altered leaf', 'proof-current-mismatch', editElements('inserted', alterFirst)],
  ['a missing leaf', 'proof-current-mismatch', editElements('inserted', dropFirst)],
  [
    'another previous root',
    'proof-previous-mismatch',
    editStep(({ previous }) => ({ previous: flipped(previous) })),
  ],
  [
    'another current root',
    'proof-current-mismatch',
    editStep(({ current }) => ({ current: flipped(current) })),
  ],
  ['a later epoch', 'proof-current-mismatch', editStep(({ epoch }) => ({ epoch: epoch + 1 }))],
  [
    'the epoch it starts from',
    'proof-epoch-misnamed',
    editStep(({ epoch }) => ({ epoch: epoch - 1 })),
  ],
  ['a cut end', 'proof-malformed', (proof) => ({ ...proof, blob: proof.blob.slice(0, -1) })],
];

describe.each(configurations)('$name', (configuration) => {
  const ourVerdict = ({ step, blob }) => verifyAuditProof(configuration, step, blob);
  const expectOurRefusal = (proof, code) =>
    expect(() => ourVerdict(proof)).toThrow(expect.objectContaining({ code }));

  async function expectBothAccept(proof) {
    const { inserted, unchanged } = ourVerdict(proof);
    expect(await akdVerify(configuration, proof)).toEqual({
      status: 0,
      stdout: `valid: ${inserted} inserted, ${unchanged} unchanged\n`,
      stderr: '',
    });
  }

  describe.each(shapes)('a $seed log', (shape) => {
    test("akd's proofs pass our verifier", async () => {
      const log = await akdLog(configuration, scratchDir(), shape);
      const inserted = log.map((proof) => ourVerdict(proof).inserted);
      expect(inserted).toEqual(Array(shape.epochs).fill(shape.leaves));
    });

    test("our proofs pass akd's verifier", async () => {
      const set = grownSet(configuration, shape);
      for (let epoch = 1; epoch <= shape.epochs; epoch++) {
        await expectBothAccept(set.auditBlob(epoch));
      }
    });

    test('equal leaves give equal roots, and proofs with the same elements', async () => {
      const set = new AppendOnlySet(configuration);
      for (const theirs of await akdLog(configuration, scratchDir(), shape)) {
        const { inserted } = decodeAuditProof(theirs.blob);
        set.insert(inserted.map(({ label, value }) => ({ label: label.bytes, commitment: value })));
        const ours = set.auditBlob(set.epoch);
        expect(blobPath(ours.step)).toBe(blobPath(theirs.step));
        expect(elementsOf(ours)).toEqual(elementsOf(theirs));
      }
      expect(set.epoch).toBe(shape.epochs);
    });
  });

  const set = grownSet(configuration, { seed: 'honest', epochs: 3, leaves: 40 });
  const honest = set.auditBlob(set.epoch);

  test('both accept the elements in another order', async () => {
    const reverse = (kind) => editElements(kind, (elements) => elements.toReversed());
    await expectBothAccept(reverse('inserted')(reverse('unchanged')(honest)));
  });

  test.each(tamperings)('both refuse a proof with %s', async (_flaw, code, tamper) => {
    const proof = tamper(honest);
    expectOurRefusal(proof, code);
    expect(await akdVerify(configuration, proof)).toMatchObject({ status: 1, stdout: '' });
  });

  test('akd 0.13 refuses the subtree replacement that 0.12 accepted, and so do we', async () => {
    const random = seededRandom('forgeries');
    for (let round = 0; round < 10; round++) {
      const forgery = forgeSubtreeReplacement(set, random);
      expectOurRefusal(forgery, 'proof-labels-overlap');
      expect(await akdVerify(configuration, forgery)).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('dropped a node'),
      });
    }
  });

  test('we differ on an epoch that adds nothing: akd refuses its empty proof', async () => {
    const { current } = honest.step;
    const idle = { step: { epoch: 4, previous: current, current }, blob: new Uint8Array() };
    expect(ourVerdict(idle)).toEqual({ inserted: 0, unchanged: 0 });
    expect((await akdVerify(configuration, idle)).status).toBe(1);
  });
});
