import { fromHex, toHex, utf8ToBytes } from '@quorate/core/bytes';
import {
  decodeHistoryProof,
  decodeLookupProof,
  encodeHistoryProof,
  encodeLookupProof,
  verifyHistory,
  verifyLookup,
} from '@quorate/core/lookup';
import { Directory } from '@quorate/directory';
import { describe, expect, onTestFinished, test } from 'vitest';
import { configurations } from '../../packages/core/test/akd/support.js';
import { akdTestVrfSecret } from '../conformance/akd-test-key.js';
import { scratchDir } from '../support/cli.js';
import { askAkd, headOf, requests, verdictOf } from './akd-directory.js';

const entry = (name, value) => ({ name: utf8ToBytes(name), value: utf8ToBytes(value) });
const [alice, bob, zoe] = ['alice', 'bob', 'zoë'].map(utf8ToBytes);

/** Alice reaches version 21, which has past and future markers of every kind. */
const batches = [
  [entry('alice', 'key 1')],
  [
    entry('bob', 'key'),
    entry('zoë', ''),
    ...Array.from({ length: 40 }, (_, index) => entry(`user ${index}`, 'key')),
  ],
  [entry('bob', 'key')],
  ...Array.from({ length: 20 }, (_, index) => [
    entry('alice', `key ${index + 2}`),
    entry('bob', `key ${index >> 3}`),
  ]),
  ...Array.from({ length: 12 }, (_, index) => [entry(`latecomer ${index}`, 'key')]),
];

/** A question that both directories can answer, and whose answer both clients can check. */
function lookupOf(name) {
  return {
    request: requests.lookup(name),
    prove: (directory) => encodeLookupProof(directory.lookup(name)),
    verify: (view, proof) => [verifyLookup(view, name, decodeLookupProof(proof))],
    verifyRequest: (view, proof) => requests.verifyLookup(view, name, proof),
  };
}

function historyOf(name, options = {}) {
  return {
    request: requests.history(name, options),
    prove: (directory) => encodeHistoryProof(directory.history(name, options)),
    verify: (view, proof) => verifyHistory(view, name, decodeHistoryProof(proof), options),
    verifyRequest: (view, proof) => requests.verifyHistory(view, name, proof, options),
  };
}

describe.each(configurations)('under $name', (configuration) => {
  const ask = async (script) => (await askAkd(configuration, script)).map(({ text }) => text);

  async function directoryOf(published) {
    const directory = await Directory.create(scratchDir(), {
      configuration,
      vrfSecret: akdTestVrfSecret,
    });
    onTestFinished(() => directory.close());
    const heads = [];
    for (const batch of published) heads.push(headOf(await directory.publish(batch)));
    return { directory, heads, script: published.map(requests.publish) };
  }

  async function expectAgreement({ directory, script }, questions) {
    const view = directory.view();
    const ours = questions.map(({ prove }) => prove(directory));
    const answers = await ask([...script, ...questions.map(({ request }) => request)]);
    const theirs = answers.slice(script.length);
    const ourVerdicts = questions.map(({ verify }, index) =>
      verdictOf(verify(view, fromHex(theirs[index]))),
    );
    const theirVerdicts = await ask(
      questions.map(({ verifyRequest }, index) => verifyRequest(view, ours[index])),
    );
    expect(theirVerdicts).toEqual(ourVerdicts);
    expect(ours.map((proof) => toHex(proof))).toEqual(theirs);
  }

  test('equal batches give equal epochs and roots', async () => {
    const { heads, script } = await directoryOf(batches);
    expect(heads).toEqual(await ask(script));
  });

  test("each side verifies the other's lookups and histories, which are the same bytes", async () => {
    const questions = [alice, bob, zoe].flatMap((name) => [
      lookupOf(name),
      historyOf(name),
      ...[1, 2, 7].map((mostRecent) => historyOf(name, { mostRecent })),
    ]);
    await expectAgreement(await directoryOf(batches), questions);
  });

  test('they agree on a directory of one name, whose root lacks a child', async () => {
    const names = Array.from({ length: 8 }, (_, index) => `only ${index}`);
    for (const name of names) {
      const only = entry(name, 'key');
      await expectAgreement(await directoryOf([[only]]), [
        lookupOf(only.name),
        historyOf(only.name),
      ]);
    }
  });

  test('each side accepts pruned values from the other, and only if told to', async () => {
    const { directory, script } = await directoryOf(
      ['a', 'b', 'c'].map((value) => [entry('alice', value)]),
    );
    // Quorate prunes what was replaced by an epoch, and akd what was published by it.
    await directory.prune(3);
    const [lenient, strict] = [historyOf(alice, { allowPruned: true }), historyOf(alice)];
    const answers = await ask([...script, requests.prune(alice, 2), lenient.request]);
    const [view, ours, theirs] = [
      directory.view(),
      lenient.prove(directory),
      fromHex(answers.at(-1)),
    ];

    const verdict = 'valid 3/3/63 2/2/ 1/1/';
    expect(verdictOf(lenient.verify(view, theirs))).toBe(verdict);
    expect(() => strict.verify(view, theirs)).toThrow('is pruned');
    expect(
      await ask([strict.verifyRequest(view, ours), lenient.verifyRequest(view, ours)]),
    ).toEqual(['invalid', verdict]);
  });

  test('both refuse an answer from an earlier epoch', async () => {
    const { directory } = await directoryOf([[entry('alice', 'old')]]);
    const questions = [lookupOf(alice), historyOf(alice)];
    const proofs = questions.map(({ prove }) => prove(directory));
    const view = await directory.publish([entry('alice', 'new')]);
    for (const [index, { verify, verifyRequest }] of questions.entries()) {
      expect(() => verify(view, proofs[index])).toThrow('The proof is invalid');
      expect(await ask([verifyRequest(view, proofs[index])])).toEqual(['invalid']);
    }
  });
});
