import { setTimeout as sleep } from 'node:timers/promises';
import { type Hex, QuorateError } from '@quorate/core';
import {
  type Binding,
  checkPolicy,
  checkPromise,
  type Finding,
  isSameBinding,
  type KeyChange,
  keyChangeStatement,
  type Policy,
  reportOn,
  type VerifiedKey,
  verifyPromise,
} from '@quorate/core/client';
import { readCredential } from '@quorate/directory';
import { useFastestCurve } from '@quorate/host/curve';
import { readVersioned } from '@quorate/host/formats';
import { keyFolderPaths, readIdentity } from '@quorate/host/identity';
import { passphraseOf } from '../flags/passphrase.js';
import type { PassphraseOptions } from '../flags/shared.js';
import { usage } from '../flags/values.js';
import { exitCodes } from '../terminal/exit.js';
import { readDocument } from '../terminal/input.js';
import { counted, type OutputOptions, print, table, warn } from '../terminal/output.js';
import { Inquiry, type InquiryOptions, type PinsOptions, readTrusted } from './inquiry.js';
import { brokenPromiseFormat } from './state-file.js';

interface RegisterOptions extends InquiryOptions, PassphraseOptions {
  key: Hex;
  policy?: Policy;
  signWith?: string;
  credentialFile: string;
}

type MonitorOptions = InquiryOptions & { every?: number; acceptThrough?: number };

function printKey(options: OutputOptions, name: string, verified: VerifiedKey): void {
  const { key, version, policy, root, promise } = verified;
  print(options, { name, ...verified }, [
    `${name} has the key ${key} (version ${version}, ${policy}).`,
    promise
      ? `That is the directory's promise for epoch ${promise.dueEpoch}; the quorum has signed epoch ${root.epoch}.`
      : `The quorum vouches for it in epoch ${root.epoch}.`,
  ]);
}

async function signChange(
  previous: Binding,
  change: KeyChange,
  options: RegisterOptions,
): Promise<Hex> {
  const needed = `"${change.name}" is strict. Give --sign-with the folder of its key, ${previous.key}.`;
  if (!options.signWith) throw new QuorateError('policy-violated', needed);
  const path = keyFolderPaths(options.signWith).identity;
  const { signer } = await readIdentity(path, await passphraseOf(options));
  if (signer.publicKey !== previous.key) throw new QuorateError('policy-violated', needed);
  return signer.sign(keyChangeStatement(change));
}

export async function register(name: string, options: RegisterOptions): Promise<void> {
  const credential = await readCredential(options.credentialFile);
  const inquiry = await Inquiry.begin(name, options);
  const before = await inquiry.ask();
  const previous = checkPolicy(before);
  const wanted = { key: options.key, policy: options.policy ?? previous?.policy ?? 'normal' };
  const isChange = !previous || !isSameBinding(previous, wanted);
  const version = before.versions.length + (isChange ? 1 : 0);
  const change = { namespace: before.pins.namespace, name, version, ...wanted };
  const signature =
    isChange && previous?.policy === 'strict' ? await signChange(previous, change, options) : null;

  // Noted first: the registration may get through even if its answer does not.
  inquiry.own.made.push({ version, ...wanted });
  await inquiry.save();
  const answer = await inquiry.remote.register(name, { ...wanted, signature }, credential);
  const verified = await inquiry.keyIn(await inquiry.verify(answer), true);
  if (!isSameBinding(verified, wanted)) {
    throw new QuorateError('promise-invalid', 'The directory did not promise the key it was sent.');
  }
  printKey(options, name, verified);
}

export async function lookup(
  name: string,
  options: InquiryOptions & { acceptPromise?: boolean; answer?: string },
): Promise<void> {
  const { answer: file, acceptPromise = false } = options;
  const inquiry = await Inquiry.begin(name, options);
  const proven = await (file ? inquiry.verify(await readDocument(file, 'answer')) : inquiry.ask());
  if (proven.promise && !acceptPromise) {
    warn('the directory says that a change is on its way; --accept-promise shows it');
  }
  printKey(options, name, await inquiry.keyIn(proven, acceptPromise));
}

export async function history(name: string, options: InquiryOptions): Promise<void> {
  const inquiry = await Inquiry.begin(name, options);
  const proven = await inquiry.ask();
  const { root } = await inquiry.keyIn(proven, false);
  const versions = proven.versions.map(({ binding, ...rest }) => ({ ...rest, ...binding }));
  const rows = versions.map(({ version, epoch, policy = 'normal', key = '(pruned)' }) => [
    version,
    epoch,
    policy,
    key,
  ]);
  print(options, { name, root, versions }, [
    ...table([['VERSION', 'EPOCH', 'POLICY', 'KEY'], ...rows]),
    `The quorum vouches for this history in epoch ${root.epoch}.`,
  ]);
}

function describeFinding({ version, problem, key }: Finding): string {
  if (problem === 'pruned') return `Version ${version} was pruned before you saw it.`;
  const state = problem === 'promised' ? 'is promised' : 'is published';
  return `Version ${version} ${state} with ${key ? `the key ${key}` : 'no key'}, and you did not make it.`;
}

/** Returns whether all is well. */
async function monitorOnce(name: string, options: MonitorOptions): Promise<boolean> {
  const inquiry = await Inquiry.begin(name, options);
  const { own } = inquiry;
  // Read first: asking takes in what another monitor has saved, perhaps from a newer answer.
  const { checkedThrough } = own;
  const proven = await inquiry.ask();
  const { acceptThrough = 0 } = options;
  if (acceptThrough > proven.versions.length) {
    throw usage(`"${name}" has no version ${acceptThrough} to accept.`);
  }
  const report = reportOn(proven, own.made, Math.max(checkedThrough, acceptThrough));
  own.checkedThrough = report.checkedThrough;
  await inquiry.save();

  const { findings, root } = report;
  const allWell = `Epoch ${root.epoch}: ${name} has ${counted(proven.versions.length, 'version')}, and none that you did not make.`;
  print(options, { name, ...report }, findings.length ? findings.map(describeFinding) : [allWell]);
  return findings.length === 0;
}

/** A directory that never answers hides as much as one that answers from an old root. */
function checkSilence(silentMs: number, { maxAge }: MonitorOptions): void {
  if (maxAge === undefined || silentMs <= maxAge * 1000) return;
  throw new QuorateError(
    'root-stale',
    `No answer has verified for ${Math.round(silentMs / 1000)} s, which is longer than --max-age. The directory is down or hiding newer keys.`,
  );
}

export async function monitor(name: string, options: MonitorOptions): Promise<void> {
  let verifiedAt = Date.now();
  for (;;) {
    try {
      if (!(await monitorOnce(name, options))) {
        process.exitCode = exitCodes.refused;
        return;
      }
      verifiedAt = Date.now();
    } catch (error) {
      const isPassing =
        error instanceof QuorateError && ['unreachable', 'busy'].includes(error.code);
      if (!options.every || !isPassing) throw error;
      warn(error.message);
      checkSilence(Date.now() - verifiedAt, options);
    }
    if (!options.every) return;
    await sleep(options.every * 1000);
  }
}

export async function verifyEvidence(file: string, options: PinsOptions): Promise<void> {
  const { pins, demands } = await readTrusted(options);
  const { promise, answer } = await readVersioned(file, brokenPromiseFormat);
  await useFastestCurve();
  const outcome = checkPromise(pins, promise, answer, demands);
  if (outcome !== 'broken') {
    throw new QuorateError('evidence-invalid', `This shows no broken promise: it is ${outcome}.`);
  }
  const { name, version, binding, dueEpoch } = verifyPromise(pins, promise);
  const culprit = pins.directoryKey;
  print(options, { valid: true, name, version, key: binding.key, dueEpoch, culprit }, [
    `Proven: the directory promised ${JSON.stringify(name)} the key ${binding.key} as version ${version} by epoch ${dueEpoch}, and the tree that the quorum signed does not hold it so.`,
    `The key at fault: ${culprit}`,
  ]);
}
