// Devices, expiry and closing, from the registration to what an app verifies.
import { checkPromise, encodeBinding, noKey, signChange, verifyKey } from '@quorate/core/client';
import { describe, expect, test } from 'vitest';
import { monitorName } from '../../core/src/client/monitor.js';
import { readHeader } from '../src/tree/header.js';
import { bindingOf, LocalDirectory, namespace, newSigner, signedBy } from './local-directory.js';

const name = 'user-1';
const [first, second, thief] = [newSigner(), newSigner(), newSigner()];
const soon = Date.now() + 3_600_000;
const laptop = { name: 'laptop', key: '11'.repeat(32) };
const phone = { name: 'phone', key: '22'.repeat(32), expiresAt: soon };
const spy = { name: 'spy', key: '33'.repeat(32) };
const closed = { key: noKey, policy: 'normal', signature: null, closed: true };
const refusal = (code) => expect.objectContaining({ code });

const account = (signer, extras, policy?) => ({ ...bindingOf(signer, policy), ...extras });
const keyIn = async (local, options?) =>
  verifyKey(local.pins, name, await local.answer(name), options);

async function directoryWith(...bindings) {
  const local = await LocalDirectory.create();
  for (const binding of bindings) await local.register(name, binding);
  return local;
}

async function signed(previous, version, next) {
  const change = { namespace, name, version, ...next };
  return { ...next, ...(await signChange(change, async (message) => previous.sign(message))) };
}

describe('devices', () => {
  test('are returned while they are valid', async () => {
    const local = await directoryWith(bindingOf(first));
    expect((await keyIn(local)).devices).toEqual([]);
    expect((await readHeader(local.directory.database)).version).toBe(1);
    await local.register(name, account(first, { devices: [laptop, phone] }));
    expect((await keyIn(local, { now: soon - 1 })).devices).toEqual([laptop, phone]);
    expect(await keyIn(local, { now: soon })).toMatchObject({
      key: first.publicKey,
      devices: [laptop],
    });
    expect((await readHeader(local.directory.database)).version).toBe(2);
  });

  test('stay if an app that knows none repeats its key, and go if it changes the key', async () => {
    const local = await directoryWith(bindingOf(first), account(first, { devices: [laptop] }));
    const registerKey = async (signer) => {
      await local.registry.register(name, { binding: bindingOf(signer), isWhole: false });
      await local.publish();
      return keyIn(local);
    };
    expect(await registerKey(first)).toMatchObject({ version: 2, devices: [laptop] });
    expect(await registerKey(second)).toMatchObject({ version: 3, devices: [] });
  });

  test('may outlive a key, but never come with a new one, whose owner might not see them', async () => {
    const local = await directoryWith(bindingOf(first), account(first, { devices: [laptop] }));
    const smuggled = account(second, { devices: [laptop, spy] });
    await expect(local.promise(name, smuggled)).rejects.toEqual(refusal('usage'));
    await local.register(name, account(second, { devices: [laptop] }));
    expect(await local.registry.prune({ through: 100 })).toEqual({ pruned: 0 });
    expect((await keyIn(local)).devices).toEqual([laptop]);

    await local.force({ [name]: { ...smuggled, key: first.publicKey }, other: smuggled });
    await expect(keyIn(local)).rejects.toEqual(refusal('policy-violated'));
    const answer = await local.answer('other');
    expect(() => verifyKey(local.pins, 'other', answer)).toThrow(refusal('policy-violated'));
  });

  test('that were removed can be pruned', async () => {
    const withDevices = (...devices) => account(first, { devices });
    const local = await directoryWith(
      bindingOf(first),
      withDevices(spy),
      withDevices(laptop),
      withDevices(laptop, phone),
    );
    expect(await local.registry.prune({ through: 100 })).toEqual({ pruned: 2 });
    expect((await keyIn(local)).devices).toEqual([laptop, phone]);
  });

  test('are covered by a promise', async () => {
    const local = await directoryWith(bindingOf(first));
    await local.promise(name, account(first, { devices: [laptop] }));
    const { devices, promise } = await keyIn(local, { acceptPromise: true });
    expect(devices).toEqual([laptop]);
    await local.force({ [name]: account(first, { devices: [laptop, spy] }) });
    const answer = await local.answer(name);
    expect(checkPromise(local.pins, promise, answer)).toBe('broken');
    const stripped = { ...promise, binding: bindingOf(first) };
    expect(() => checkPromise(local.pins, stripped, answer)).toThrow(refusal('promise-invalid'));
  });

  test('that the owner did not add are named, from the promise on', async () => {
    const made = [bindingOf(first), account(first, { devices: [phone, laptop] })].map(
      (own, index) => ({ ...own, version: index + 1 }),
    );
    const local = await directoryWith(
      bindingOf(first),
      account(first, { devices: [laptop, phone] }),
    );
    const findings = async (own = made) =>
      monitorName(local.pins, name, await local.answer(name), own).findings;
    expect(await findings()).toEqual([]);
    const unaware = made.map(({ version, key, policy }) => ({ version, key, policy }));
    expect(await findings(unaware)).toMatchObject([{ version: 2, devices: [laptop, phone] }]);

    await local.promise(name, account(first, { devices: [laptop, spy] }));
    const finding = { version: 3, key: first.publicKey, devices: [spy] };
    expect(await findings()).toEqual([{ ...finding, problem: 'promised' }]);
    await local.publish();
    const carriedOver = { ...account(second, { devices: [laptop, spy] }), version: 4 };
    expect(await findings([...made, carriedOver])).toEqual([{ ...finding, problem: 'foreign' }]);
  });
});

describe('a key that expires', () => {
  test("is refused from then on, by the app's clock or the quorum's", async () => {
    const local = await directoryWith(account(first, { expiresAt: soon }));
    expect(await keyIn(local, { now: soon - 1 })).toMatchObject({
      key: first.publicKey,
      expiresAt: soon,
    });
    await expect(keyIn(local, { now: soon })).rejects.toEqual(refusal('key-expired'));
    await local.publish({ timestamp: soon });
    await expect(keyIn(local)).rejects.toEqual(refusal('key-expired'));
    await local.register(name, bindingOf(second));
    expect((await keyIn(local, { now: soon })).key).toBe(second.publicKey);
  });

  test('is refused if it is written so that an older app would take it for a lasting one', async () => {
    const local = await LocalDirectory.create();
    await local.force({ [name]: JSON.stringify(account(first, { expiresAt: soon })) });
    await expect(keyIn(local)).rejects.toEqual(refusal('answer-malformed'));
    for (const binding of [account(first, { expiresAt: soon }), closed]) {
      expect(JSON.parse(Buffer.from(encodeBinding(binding)).toString())).not.toHaveProperty('key');
    }
  });
});

test('a closed account is proven closed, loses its keys to pruning, and can be opened again', async () => {
  const local = await LocalDirectory.create();
  await expect(local.promise(name, closed)).rejects.toEqual(refusal('name-unregistered'));
  await local.register(name, bindingOf(first));
  await local.promise(name, closed);
  await expect(keyIn(local, { acceptPromise: true })).rejects.toEqual(refusal('account-closed'));
  const promise = await local.promiseFor(name);
  await local.publish();
  expect(await local.registry.prune({ through: 100 })).toEqual({ pruned: 1 });
  await expect(keyIn(local)).rejects.toEqual(refusal('account-closed'));
  const answer = await local.answer(name);
  expect(checkPromise(local.pins, promise, answer)).toBe('kept');
  expect(monitorName(local.pins, name, answer, [], { checkedThrough: 1 }).findings).toEqual([
    { version: 2, problem: 'foreign', key: null, closed: true },
  ]);
  await local.register(name, bindingOf(second));
  expect((await keyIn(local)).version).toBe(3);
});

describe('under strict', () => {
  const strict = (extras, signer = first) => account(signer, extras, 'strict');

  test.each([
    ['a device', { devices: [laptop] }, { devices: [spy] }],
    ['an expiry', { expiresAt: soon }, { expiresAt: soon + 1 }],
    ['closing', { closed: true }, {}],
  ])('%s needs the previous key to sign just that', async (_what, extras, other) => {
    const local = await directoryWith(strict({}));
    const genuine = await signed(first, 2, strict(extras));
    const { signature, accountSignature } = genuine;
    const forgeries = [
      strict(extras),
      signedBy(first, name, 2, strict(extras)),
      await signed(thief, 2, strict(extras)),
      await signed(first, 3, strict(extras)),
      { ...strict(other, 'closed' in extras ? thief : first), signature, accountSignature },
    ];
    for (const forged of forgeries) {
      await expect(local.promise(name, forged)).rejects.toEqual(refusal('policy-violated'));
    }
    await local.promise(name, genuine);
    await local.force({ [name]: forgeries[1] });
    await expect(keyIn(local)).rejects.toEqual(refusal('policy-violated'));
  });

  test('a directory cannot publish a signed change without its expiry or its devices', async () => {
    const withoutExpiry = await directoryWith(strict({}));
    const { expiresAt: _expiresAt, ...lasting } = await signed(
      first,
      2,
      strict({ expiresAt: soon }, second),
    );
    await withoutExpiry.force({ [name]: lasting });
    await expect(keyIn(withoutExpiry)).rejects.toEqual(refusal('policy-violated'));

    const local = await directoryWith(
      strict({}),
      await signed(first, 2, strict({ devices: [laptop] })),
    );
    expect((await keyIn(local)).devices).toEqual([laptop]);
    const { signature } = await signed(first, 3, strict({ devices: [laptop] }, second));
    await local.force({ [name]: { ...strict({}, second), signature } });
    await expect(keyIn(local)).rejects.toEqual(refusal('policy-violated'));
  });

  test('only its last key opens a closed account again', async () => {
    const local = await directoryWith(strict({}), await signed(first, 2, strict({ closed: true })));
    await expect(keyIn(local)).rejects.toEqual(refusal('account-closed'));
    await expect(local.promise(name, bindingOf(thief))).rejects.toEqual(refusal('policy-violated'));
    await local.register(name, await signed(first, 3, bindingOf(second)));
    expect((await keyIn(local)).key).toBe(second.publicKey);
  });
});
