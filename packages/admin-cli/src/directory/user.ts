import { QuorateError } from '@quorate/core';
import { checkPromise, isPlain, verifyPromise } from '@quorate/core/client';
import { useFastestCurve } from '@quorate/host/curve';
import { readVersioned } from '@quorate/host/formats';
import { readDocument } from '../terminal/input.js';
import { print, table, warn } from '../terminal/output.js';
import { describeExtras, printKey } from './describe.js';
import { Inquiry, type InquiryOptions, type PinsOptions, readTrusted } from './inquiry.js';
import { brokenPromiseFormat } from './state-file.js';

export async function lookup(
  name: string,
  options: InquiryOptions & { acceptPromise?: boolean; answer?: string },
): Promise<void> {
  const { answer: file, acceptPromise = false } = options;
  const saved = file ? await readDocument(file, 'answer') : undefined;
  const { inquiry, proven } = await Inquiry.open(name, { ...options, scope: 'new', saved });
  if (proven.promise && !acceptPromise) {
    warn('the directory says that a change is on its way; --accept-promise shows it');
  }
  printKey(options, proven, await inquiry.standingOf(proven, acceptPromise));
}

export async function history(typed: string, options: InquiryOptions): Promise<void> {
  const { inquiry, proven } = await Inquiry.open(typed, { ...options, scope: 'whole' });
  await inquiry.standingOf(proven, false);
  const { name, attestation } = proven;
  const root = { epoch: attestation.epoch, digest: attestation.digest };
  const versions = proven.versions.map(({ binding, ...rest }) => ({ ...rest, ...binding }));
  const rows = proven.versions.map(({ version, epoch, binding }) => [
    version,
    epoch,
    binding?.policy ?? 'normal',
    binding?.closed ? '(closed)' : (binding?.key ?? '(pruned)'),
    binding ? describeExtras(binding) : '',
  ]);
  print(options, { name, root, versions }, [
    ...table([['VERSION', 'EPOCH', 'POLICY', 'KEY', ''], ...rows]),
    `The quorum vouches for this history in epoch ${root.epoch}.`,
  ]);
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
  const extras = isPlain(binding) ? '' : ` (${describeExtras(binding)})`;
  const promised = binding.closed ? 'a closed account' : `the key ${binding.key}${extras}`;
  print(options, { valid: true, name, version, key: binding.key, dueEpoch, culprit }, [
    `Proven: the directory promised ${JSON.stringify(name)} ${promised} as version ${version} by epoch ${dueEpoch}, and the tree that the quorum signed does not hold it so.`,
    `The key at fault: ${culprit}`,
  ]);
}
