import { join } from 'node:path';
import { stepOf } from '@quorate/core/akd';
import { fromHex, toHex, utf8ToBytes } from '@quorate/core/bytes';
import {
  decodeHistoryProof,
  decodeLookupProof,
  encodeHistoryProof,
  encodeLookupProof,
  verifyHistory,
  verifyLookup,
} from '@quorate/core/lookup';
import { placeOf } from '@quorate/directory';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { configurations } from '../../packages/core/test/akd/support.js';
import { eraseTrees, eraseValues } from '../../packages/directory/src/tree/erasing.js';
import { createTree } from '../../packages/directory/test/scratch-store.js';
import { akdTestVrfSecret } from '../conformance/akd-test-key.js';
import { scratchDir } from '../support/cli.js';
import { writeBlob } from '../support/logs.js';
import { newSchemaIn, PostgresServer } from '../support/postgres.js';
import { askAkd, headOf, requests, verdictOf } from './akd-directory.js';
import { runProgram } from './run-program.js';
import { akdHarness } from './tools.js';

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
    prove: async (tree) => encodeLookupProof(await tree.lookup({ name, epoch: tree.epoch })),
    verify: (view, proof) => [verifyLookup(view, name, decodeLookupProof(proof))],
    verifyRequest: (view, proof) => requests.verifyLookup(view, name, proof),
  };
}

function historyOf(name, options = {}) {
  return {
    request: requests.history(name, options),
    prove: async (tree) =>
      encodeHistoryProof(await tree.history({ name, epoch: tree.epoch }, options.mostRecent)),
    verify: (view, proof) => verifyHistory(view, name, decodeHistoryProof(proof), options),
    verifyRequest: (view, proof) => requests.verifyHistory(view, name, proof, options),
  };
}

let server: PostgresServer;
beforeAll(async () => {
  server = await PostgresServer.create();
});
afterAll(() => server?.destroy());

const cases = ['Level', 'PostgreSQL'].flatMap((store) =>
  configurations.map((configuration) => ({ store, configuration })),
);

describe.each(cases)('in $store under $configuration.name', ({ store, configuration }) => {
  const ask = async (script) => (await askAkd(configuration, script)).map(({ text }) => text);

  async function directoryOf(published) {
    const url = store === 'PostgreSQL' ? await newSchemaIn(server.url) : undefined;
    const place = await placeOf(join(scratchDir(), 'store'), url);
    const { tree: directory } = await createTree({
      place,
      configuration,
      vrfSecret: akdTestVrfSecret,
    });
    const heads = [];
    for (const batch of published) heads.push(headOf(await directory.publish(batch)));
    return { directory, heads, script: published.map(requests.publish) };
  }

  async function expectAgreement({ directory, script }, questions) {
    const view = await directory.view(directory.epoch);
    const ours = await Promise.all(questions.map(({ prove }) => prove(directory)));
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
    const published = await directoryOf(batches);
    await expectAgreement(published, questions);
    const { writer, epoch } = published.directory;
    expect(await eraseTrees(writer, epoch)).toBeGreaterThan(0);
    await expectAgreement(published, questions);
  });

  test('akd reaches the same roots for large epochs, and verifies every audit proof', async () => {
    const many = (count, value) =>
      Array.from({ length: count }, (_, at) => entry(`user ${at}`, value));
    const { directory, heads, script } = await directoryOf([
      ...batches.slice(0, 4),
      many(700, 'a'),
      many(1500, 'b'),
    ]);
    expect(heads).toEqual(await ask(script));
    const bucket = scratchDir();
    for (let epoch = 1; epoch <= directory.epoch; epoch++) {
      const blob = await directory.auditBlob(epoch);
      const { previous, current } = stepOf(blob.step);
      const claim = [configuration.name, writeBlob(bucket, blob), `${epoch}`];
      const statusOf = async (...roots) =>
        (await runProgram(akdHarness(), ['verify', ...claim, ...roots])).status;
      expect([await statusOf(previous, current), await statusOf(previous, previous)]).toEqual([
        0, 1,
      ]);
    }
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
    await eraseValues(directory.writer, 3);
    const [lenient, strict] = [historyOf(alice, { allowPruned: true }), historyOf(alice)];
    const answers = await ask([...script, requests.prune(alice, 2), lenient.request]);
    const [view, ours, theirs] = [
      await directory.view(directory.epoch),
      await lenient.prove(directory),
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
    const proofs = await Promise.all(questions.map(({ prove }) => prove(directory)));
    const view = await directory.publish([entry('alice', 'new')]);
    for (const [index, { verify, verifyRequest }] of questions.entries()) {
      expect(() => verify(view, proofs[index])).toThrow('The proof is invalid');
      expect(await ask([verifyRequest(view, proofs[index])])).toEqual(['invalid']);
    }
  });
});
