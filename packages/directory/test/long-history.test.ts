import { checkPromise, reduceAnswer, verifyAnswer, verifyKey } from '@quorate/core/client';
import { decodeHistoryProof } from '@quorate/core/lookup';
import { afterEach, expect, test, vi } from 'vitest';
import { monitorName } from '../../core/src/client/monitor.js';
import { RemoteDirectory } from '../src/index.js';
import { directoryLimits } from '../src/limits.js';
import { eraseValues } from '../src/tree/erasing.js';
import { bindingOf, LocalDirectory, newSigner, signedBy } from './local-directory.js';

const name = 'user-1';
const signers = Array.from({ length: 6 }, newSigner);
const refusal = (code) => expect.objectContaining({ code });
const known = (version) => ({ knownHistory: { name, version } });

afterEach(() => {
  vi.restoreAllMocks();
});

/** Five versions, which are strict from the second on. */
async function strictDirectory() {
  const local = await LocalDirectory.create();
  await local.register(name, bindingOf(signers[0]));
  await local.register(name, bindingOf(signers[1], 'strict'));
  for (const version of [3, 4, 5]) {
    const next = bindingOf(signers[version - 1], 'strict');
    await local.register(name, signedBy(signers[version - 2], name, version, next));
  }
  return local;
}

test('a returning client gets only what is new, and checks that as strictly', async () => {
  const local = await strictDirectory();
  const answer = await local.answer(name, { from: 4 });
  const { updates } = decodeHistoryProof(Buffer.from(answer.history.proof, 'hex'));
  expect(updates.map(({ version }) => version)).toEqual([5, 4]);
  const verify = (options, json = answer) => verifyKey(local.pins, name, json, options);
  expect(verify(known(4))).toMatchObject({
    key: signers[4].publicKey,
    history: { name, version: 5 },
  });
  const made = [{ version: 5, ...bindingOf(signers[4], 'strict') }];
  expect(monitorName(local.pins, name, answer, made, { checkedThrough: 4 })).toMatchObject({
    findings: [],
    checkedThrough: 5,
  });

  for (const options of [{}, known(3), { checkedThrough: 4 }]) {
    expect(() => verify(options)).toThrow(refusal('proof-invalid'));
  }
  expect(() => verify(known(6))).toThrow(refusal('root-rollback'));
  expect(() => verify({ knownHistory: { name: 'other', version: 4 } })).toThrow(refusal('usage'));

  await local.force({ [name]: bindingOf(signers[5]) });
  const taken = async () => verify(known(5), await local.answer(name, { from: 5 }));
  await expect(taken()).rejects.toEqual(refusal('policy-violated'));
  await eraseValues(local.registry.tree.writer, 100);
  await expect(taken()).rejects.toEqual(refusal('policy-violated'));
});

test('a long history comes in pages, of which none can be left out', async () => {
  vi.spyOn(directoryLimits, 'versionsPerAnswerMax', 'get').mockReturnValue(2);
  const local = await strictDirectory();
  await local.registry.prune({ through: 100 });
  const { url } = await local.serve();
  const pages = await new RemoteDirectory(url, 60_000).answerAbout(name, 1);
  const verify = (json) => verifyKey(local.pins, name, json);
  expect(pages.map(({ next }) => next)).toEqual([3, 5, undefined]);
  expect(verify(pages).version).toBe(5);
  expect(verify(reduceAnswer(verifyAnswer(local.pins, name, pages), pages)).version).toBe(5);

  const [one, two, last] = pages;
  expect(() => verify(one)).toThrow(refusal('history-incomplete'));
  for (const broken of [
    [two, last],
    [one, last],
    [two, one, last],
    [one, two, two, last],
  ]) {
    expect(() => verify(broken)).toThrow(refusal('proof-invalid'));
  }
  const { code } = await (await fetch(`${url}/akd/history?name=${name}`)).json();
  expect(code).toBe('limit-exceeded');

  await local.publish();
  expect(verify([one, two, await local.answer(name, { from: 5 })]).version).toBe(5);
  const fresh = { maxAgeMs: 0, now: 1000 * local.registry.signedEpoch };
  const mixed = [one, two, await local.answer(name, { from: 5 })];
  expect(() => verifyKey(local.pins, name, mixed, fresh)).toThrow(refusal('root-stale'));
  const later = await local.answer(name);
  expect(() => verify([later, two, last])).toThrow(refusal('root-rollback'));
});

test('a history that starts after a kept promise does not make it look broken', async () => {
  const local = await LocalDirectory.create();
  await local.promise(name, bindingOf(signers[0]));
  const promise = await local.promiseFor(name);
  await local.publish();
  await local.register(name, bindingOf(signers[1]));
  const outcome = async (from) =>
    checkPromise(local.pins, promise, await local.answer(name, { from }));
  expect(await outcome(1)).toBe('kept');
  await expect(outcome(2)).rejects.toEqual(refusal('proof-invalid'));
});
