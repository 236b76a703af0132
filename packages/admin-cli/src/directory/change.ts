// Takes a name from its present version to the next one, and has the directory promise that.
import { setTimeout as sleep } from 'node:timers/promises';
import { QuorateError, unlessRefused } from '@quorate/core';
import {
  type Account,
  accountIn,
  type Binding,
  checkPolicy,
  devicesNotIn,
  isPlain,
  isSameAccount,
  neededSignatures,
  outstandingPromise,
  type ProvenName,
  type Standing,
  signChange,
} from '@quorate/core/client';
import { readCredential } from '@quorate/directory';
import { keyFolderPaths, readIdentity } from '@quorate/host/identity';
import { passphraseOf } from '../flags/passphrase.js';
import type { PassphraseOptions } from '../flags/shared.js';
import { warn } from '../terminal/output.js';
import { Inquiry, type InquiryOptions } from './inquiry.js';
import type { NameState } from './state-file.js';

export interface ChangeOptions extends InquiryOptions, PassphraseOptions {
  signWith?: string;
  credentialFile: string;
}

/** What the name is to become, given what it is. */
export type NextAccount = (previous: Account | undefined, name: string) => Account;

export interface Changed {
  proven: ProvenName;
  standing: Standing;
}

const retryMs = 250;

async function signed(
  { pins, name, newest }: ProvenName,
  previous: Account | undefined,
  wanted: Account,
  options: ChangeOptions,
): Promise<Binding> {
  if (previous?.policy !== 'strict') return { ...wanted, signature: null };
  const needed = `"${name}" is strict. Give --sign-with the folder of its key, ${previous.key}.`;
  if (!options.signWith) throw new QuorateError('policy-violated', needed);
  const path = keyFolderPaths(options.signWith).identity;
  const { signer } = await readIdentity(path, await passphraseOf(options));
  if (signer.publicKey !== previous.key) throw new QuorateError('policy-violated', needed);
  const change = { namespace: pins.namespace, name, version: newest + 1, ...wanted };
  const signatures = await signChange(change, (message) => signer.sign(message));
  return { ...wanted, ...neededSignatures(previous, { ...wanted, ...signatures }) };
}

function warnOfForeignDevices({ made }: NameState, before: ProvenName, wanted: Account): void {
  if (made.length === 0) return;
  const held = before.versions.at(-1)?.binding?.devices;
  const added = devicesNotIn(held, wanted.devices);
  const own = [...added, ...made.flatMap(({ devices = [] }) => devices)];
  for (const { name } of devicesNotIn(own, wanted.devices)) {
    warn(`the device ${name} stays, though your state file does not show that you added it`);
  }
}

async function changeOnce(
  typed: string,
  options: ChangeOptions,
  next: NextAccount,
): Promise<Changed> {
  const credential = await readCredential(options.credentialFile);
  const { inquiry, proven: before } = await Inquiry.open(typed, { ...options, scope: 'new' });
  const { name } = before;
  const previous = checkPolicy(before);
  const promise = outstandingPromise(before);
  if (promise) {
    const repeated = unlessRefused(() => next(previous, name));
    if (!repeated || !isSameAccount(repeated, promise.binding)) {
      const message = `"${name}" has a change due in epoch ${promise.dueEpoch}. Try again after that.`;
      throw new QuorateError('registration-pending', message);
    }
  }
  const wanted = accountIn(next(previous, name));
  const isChange = !previous || !isSameAccount(previous, wanted);
  const version = before.newest + (isChange ? 1 : 0);
  const binding = await signed(before, isChange ? previous : undefined, wanted, options);
  const isFirstForm = isPlain(wanted) && (!previous || isPlain(previous));
  warnOfForeignDevices(inquiry.own, before, wanted);

  // Noted first: the registration may get through even if its answer does not. Repeating a key
  // does not make the owner's own what they never spoke of.
  const { made } = inquiry.own;
  if (isChange || [wanted, ...made].every(isPlain)) made.push({ version, ...wanted });
  await inquiry.save();
  const registration = { name, ...binding, ...(!isFirstForm && { version }) };
  const proven = await inquiry.verify(
    await inquiry.remote.register(registration, inquiry.from, credential),
  );
  const standing = await inquiry.standingOf(proven, true);
  if (isSameAccount(standing.account, wanted)) return { proven, standing };
  throw new QuorateError('promise-invalid', 'The directory did not promise what it was sent.');
}

/** A name has one change open at a time, so this waits for an earlier one until the timeout. */
export async function change(
  typed: string,
  options: ChangeOptions,
  next: NextAccount,
): Promise<Changed> {
  const deadline = performance.now() + options.timeout * 1000;
  for (let isFirstTry = true; ; isFirstTry = false) {
    try {
      return await changeOnce(typed, options, next);
    } catch (error) {
      const mustWait =
        error instanceof QuorateError &&
        ['registration-pending', 'change-stale'].includes(error.code);
      if (!mustWait || performance.now() + retryMs > deadline) throw error;
      if (isFirstTry) warn('an earlier change of this name is pending, so this one waits for it');
    }
    await sleep(retryMs);
  }
}
