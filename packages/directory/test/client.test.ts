// The client of core, against a directory that is honest and then is not.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkPromise, encodeName, signPromise, verifyKey } from '@quorate/core/client';
import { describe, expect, test } from 'vitest';
import { failureOf, quorate, scratchDir } from '../../../test/support/cli.js';
import { monitorName } from '../../core/src/client/monitor.js';
import { showLookup } from '../src/registry/answers.js';
import { eraseValues } from '../src/tree/erasing.js';
import { bindingOf, LocalDirectory, newSigner, signedBy } from './local-directory.js';

const name = 'user-1';
const [first, second, thief] = [newSigner(), newSigner(), newSigner()];
const refusal = (code) => expect.objectContaining({ code });

async function directoryWith(binding) {
  const local = await LocalDirectory.create();
  await local.register(name, binding);
  return local;
}

function expectRefused(local, answer, code, options) {
  expect(() => verifyKey(local.pins, name, answer, options)).toThrow(refusal(code));
}

describe('roots', () => {
  test('one that is old, goes backwards, differs or is of another log is refused', async () => {
    const local = await directoryWith(bindingOf(first));
    const answer = await local.answer(name);
    const { key, root } = verifyKey(local.pins, name, answer);
    expect(key).toBe(first.publicKey);
    expect(verifyKey(local.pins, name, answer, { seen: root, maxAgeMs: 5, now: 2005 }).key).toBe(
      key,
    );
    expectRefused(local, answer, 'root-stale', { maxAgeMs: 5, now: 2006 });
    // Dated ahead: by no more than clocks differ, and by more.
    expect(verifyKey(local.pins, name, answer, { maxAgeMs: 5, now: 2000 - 300_000 }).key).toBe(key);
    expectRefused(local, answer, 'root-stale', { maxAgeMs: 1e12, now: 2000 - 300_001 });
    expectRefused(
      local,
      await local.answer(name, { signed: await local.sign(1) }),
      'root-rollback',
      { seen: root },
    );
    expectRefused(local, answer, 'fork', { seen: { ...root, digest: '00'.repeat(32) } });
    expectRefused(
      local,
      { ...answer, ...(await local.sign(2, { namespace: 'other' })) },
      'signature-invalid',
    );
  });

  test('a name is unregistered only by proof', async () => {
    const local = await directoryWith(bindingOf(first));
    const absent = await local.answer('user-2');
    expect(() => verifyKey(local.pins, 'user-2', absent)).toThrow(refusal('name-unregistered'));
    expectRefused(local, absent, 'proof-invalid');
  });

  test('whatever is wrong with an answer has a code', async () => {
    const local = await directoryWith(bindingOf(first));
    const answer = await local.answer(name);
    for (const junk of [null, [], 'text']) expectRefused(local, junk, 'answer-malformed');
    for (const history of [null, 1, {}, { proof: 'abc' }, { proof: 'zz' }, { absence: [] }]) {
      expectRefused(local, { ...answer, history }, 'answer-malformed');
    }
    expectRefused(local, { ...answer, history: { proof: '' } }, 'proof-malformed');
    expectRefused(local, { ...answer, attestation: null }, 'attestation-malformed');
    expectRefused(local, { ...answer, info: 1 }, 'endorsement-invalid');
    expect(() => verifyKey(local.pins, '\0strict/user-1', answer)).toThrow(refusal('usage'));
  });
});

describe('a strict name', () => {
  test('changes only with a signature for that very version', async () => {
    const local = await directoryWith(bindingOf(first, 'strict'));
    const next = bindingOf(second);
    for (const binding of [
      next,
      bindingOf(first, 'normal'),
      signedBy(second, name, 2, next),
      signedBy(first, name, 3, next),
      signedBy(first, 'user-2', 2, next),
      { ...signedBy(first, name, 2, next), policy: 'strict' },
    ]) {
      await expect(local.promise(name, binding)).rejects.toEqual(refusal('policy-violated'));
    }
    await local.register(name, signedBy(first, name, 2, next));
    expect(verifyKey(local.pins, name, await local.answer(name))).toMatchObject({
      key: next.key,
      version: 2,
    });
  });

  test('cannot be taken by force, by pruning, or with a lookup alone', async () => {
    const local = await directoryWith(bindingOf(first, 'strict'));
    const { tree } = local.registry;
    await local.force({ [name]: bindingOf(thief) });
    expectRefused(local, await local.answer(name), 'policy-violated');
    const history = await showLookup(tree, { name: encodeName(name), epoch: tree.epoch });
    expectRefused(local, { ...(await local.answer(name)), history }, 'proof-malformed');

    expect(await eraseValues(tree.writer, tree.epoch)).toBe(1);
    expectRefused(local, await local.answer(name), 'policy-violated');
    expectRefused(local, { ...(await local.answer(name)), strictSince: null }, 'answer-malformed');
  });

  test('is refused from the start if the tree does not record that it is strict', async () => {
    const local = await LocalDirectory.create();
    await local.promise(name, bindingOf(first, 'strict'));
    const { promise } = await local.answer(name);
    await local.force({ [name]: bindingOf(first, 'strict') });
    expectRefused(local, await local.answer(name), 'policy-violated');
    expect(checkPromise(local.pins, promise, await local.answer(name))).toBe('broken');
  });

  test('keeps its strict versions when the directory prunes', async () => {
    const local = await directoryWith(bindingOf(first));
    await local.register(name, bindingOf(first, 'strict'));
    await local.register(name, signedBy(first, name, 3, bindingOf(second)));
    expect(await local.registry.prune({ through: 100 })).toEqual({ pruned: 1 });
    expect(verifyKey(local.pins, name, await local.answer(name)).key).toBe(second.publicKey);
  });

  test('cannot be taken by a promise', async () => {
    const local = await directoryWith(bindingOf(first, 'strict'));
    const answer = await local.answer(name);
    const { root } = verifyKey(local.pins, name, answer);
    const terms = { namespace: local.pins.namespace, name, version: 2, root, dueEpoch: 3 };
    const promise = signPromise(local.signer, { ...terms, binding: bindingOf(thief) });
    expectRefused(local, { ...answer, promise }, 'policy-violated', { acceptPromise: true });
  });
});

describe('a promise', () => {
  test('is used only on request, and is kept', async () => {
    const local = await LocalDirectory.create();
    await local.promise(name, bindingOf(first));
    const answer = await local.answer(name);
    expectRefused(local, answer, 'name-unregistered');
    const { key, promise } = verifyKey(local.pins, name, answer, { acceptPromise: true });
    expect(key).toBe(first.publicKey);
    expect(checkPromise(local.pins, promise, answer)).toBe('pending');

    await local.promise(name, bindingOf(first));
    expect((await local.answer(name)).promise).toEqual(promise);
    await expect(local.promise(name, bindingOf(second))).rejects.toEqual(
      refusal('registration-pending'),
    );
    await local.publish();
    expect(checkPromise(local.pins, promise, await local.answer(name))).toBe('kept');
  });

  test('that races with the closing of an epoch is for one that can hold it', async () => {
    const local = await LocalDirectory.create();
    const { registry } = local;
    await Promise.all([
      local.promise('user-1', bindingOf(first)),
      registry.seal(),
      local.promise('user-2', bindingOf(second)),
    ]);
    const promises = await Promise.all(['user-1', 'user-2'].map((user) => local.promiseFor(user)));
    const outcomes = () =>
      Promise.all(
        promises.map(async (one) => checkPromise(local.pins, one, await local.answer(one.name))),
      );
    await local.publish();
    expect(await outcomes()).toEqual(['kept', 'pending']);
    await local.publish();
    expect(await outcomes()).toEqual(['kept', 'kept']);
  });

  test('is refused if it is altered, far off, or for another name, version or root', async () => {
    const local = await LocalDirectory.create();
    await local.promise(name, bindingOf(first));
    const answer = await local.answer(name);
    const { signature, ...terms } = answer.promise;
    const expectPromiseRefused = (promise, code = 'promise-invalid') =>
      expectRefused(local, { ...answer, promise }, code, { acceptPromise: true });
    expectPromiseRefused({ ...terms, signature, binding: bindingOf(thief) });
    for (const change of [
      { dueEpoch: 4 },
      { name: 'user-2' },
      { version: 2 },
      { namespace: 'x' },
    ]) {
      expectPromiseRefused(signPromise(local.signer, { ...terms, ...change }));
    }
    const root = { epoch: 1, digest: '00'.repeat(32) };
    expectPromiseRefused(signPromise(local.signer, { ...terms, root }), 'fork');
  });

  test.each([
    ['dropped', [{}]],
    ['kept with another key', [{ [name]: bindingOf(thief) }]],
    ['kept late', [{}, { [name]: bindingOf(first) }]],
  ])('that is %s is broken', async (_how, epochs) => {
    const local = await LocalDirectory.create();
    await local.promise(name, bindingOf(first));
    const { promise } = await local.answer(name);
    for (const bindings of epochs) await local.force(bindings);
    expect(checkPromise(local.pins, promise, await local.answer(name))).toBe('broken');
  });

  test('that is pruned is broken if it was late or left unprotected', async () => {
    const local = await directoryWith(bindingOf(first));
    const promised = { [name]: bindingOf(second), 'user-2': bindingOf(second, 'strict') };
    for (const user in promised) await local.promise(user, promised[user]);
    const promises = await Promise.all(Object.keys(promised).map((user) => local.promiseFor(user)));
    await local.force({ 'user-2': promised['user-2'] });
    await local.force({ [name]: promised[name] });
    expect(
      await Promise.all(
        promises.map(async (one) =>
          checkPromise(local.pins, one, await local.answerAsIfPruned(one.name)),
        ),
      ),
    ).toEqual(['broken', 'broken']);
  });

  test('that was kept cannot be made to look broken by pruning and redating', async () => {
    const local = await LocalDirectory.create();
    const keep = async (binding) => {
      await local.promise(name, binding);
      const promise = await local.promiseFor(name);
      await local.publish();
      await local.publish();
      return async (changes) =>
        checkPromise(local.pins, promise, await local.answerAsIfPruned(name, changes));
    };
    const firstOutcome = await keep(bindingOf(first, 'strict'));
    expect(await firstOutcome({ epoch: 3 })).toBe('pruned');
    const secondOutcome = await keep(signedBy(first, name, 2, bindingOf(second, 'strict')));
    expect(await secondOutcome()).toBe('pruned');
    await expect(secondOutcome({ epoch: 5 })).rejects.toEqual(refusal('proof-invalid'));
  });

  test('that is broken leaves the command with evidence, which verifies offline', async () => {
    const local = await LocalDirectory.create();
    const dir = scratchDir();
    const write = (file, json) => {
      writeFileSync(join(dir, file), JSON.stringify(json));
      return join(dir, file);
    };
    const header = { format: 'quorate-pins', version: 1, url: 'http://keys.invalid' };
    const pins = ['--pins', write('pins.json', { ...header, ...local.pins })];
    const lookUp = async () =>
      quorate([
        ...['directory', 'lookup', name, '--accept-promise', ...pins],
        ...[
          '--state',
          join(dir, 'state.json'),
          '--answer',
          write('answer.json', await local.answer(name)),
        ],
      ]);
    await local.promise(name, bindingOf(first));
    const answer = await local.answer(name);
    expect((await lookUp()).stdout).toContain(first.publicKey);
    await local.force({});
    const broken = await lookUp();
    expect(failureOf(broken)).toEqual({ status: 1, code: 'promise-broken' });

    const verify = (file) => quorate(['directory', 'verify-evidence', file, ...pins]);
    expect((await verify(/check (.+\.json)/.exec(broken.stderr)[1])).stdout).toContain('Proven');
    const early = { format: 'quorate-broken-promise', version: 1, promise: answer.promise, answer };
    expect(failureOf(await verify(write('early.json', early))).code).toBe('evidence-invalid');
  });
});

test('monitoring reports an old key put back, a promise to another, and what was pruned unseen', async () => {
  const local = await directoryWith(bindingOf(first));
  await local.register(name, bindingOf(second));
  const made = [first, second].map((key, index) => ({ version: index + 1, ...bindingOf(key) }));
  const report = async (options) =>
    monitorName(local.pins, name, await local.answer(name), made, options);
  expect(await report()).toMatchObject({ findings: [], checkedThrough: 2 });
  await expect(report({ checkedThrough: 3 })).rejects.toEqual(refusal('root-rollback'));

  await local.promise(name, bindingOf(first));
  expect((await report()).findings).toEqual([
    { version: 3, problem: 'promised', key: first.publicKey },
  ]);
  await local.publish();
  await local.registry.prune({ through: 100 });
  expect(await report({ checkedThrough: 1 })).toMatchObject({
    checkedThrough: 1,
    findings: [
      { version: 2, problem: 'pruned', key: null },
      { version: 3, problem: 'foreign', key: first.publicKey },
    ],
  });
});
