import { toHex } from '@quorate/core';
import {
  type Answer,
  type AnswerPage,
  decodeBinding,
  encodeName,
  isFirstForm,
  type KeyPromise,
  needsStrictSince,
  type Shown,
  type SignedRoot,
  strictSinceName,
} from '@quorate/core/client';
import { encodeAbsenceProof, encodeHistoryProof, encodeLookupProof } from '@quorate/core/lookup';
import { getJson } from '../database/rows.js';
import { directoryLimits } from '../limits.js';
import type { Subject } from '../tree/prover.js';
import type { TreeReader } from '../tree/tree-reader.js';
import { versionAt, versionsBetween } from '../tree/versions.js';
import { promiseKey } from './records.js';

async function showAbsence(tree: TreeReader, subject: Subject): Promise<Shown> {
  return { absence: toHex(encodeAbsenceProof(await tree.prover(subject).absence())) };
}

export async function showLookup(tree: TreeReader, subject: Subject): Promise<Shown> {
  const proof = await tree.lookup(subject);
  return proof ? { proof: toHex(encodeLookupProof(proof)) } : showAbsence(tree, subject);
}

export async function showHistory(
  tree: TreeReader,
  subject: Subject,
  mostRecent?: number,
): Promise<Shown> {
  const proof = await tree.history(subject, mostRecent);
  return proof ? { proof: toHex(encodeHistoryProof(proof)) } : showAbsence(tree, subject);
}

async function showPromise(
  tree: TreeReader,
  name: string,
): Promise<Pick<Answer, 'promise' | 'accountPromise'>> {
  const promise = await getJson<KeyPromise>(tree.reader, promiseKey(name));
  if (!promise) return { promise: null };
  return isFirstForm(promise.binding) ? { promise } : { promise: null, accountPromise: promise };
}

/**
 * All that a client needs about a name, as of the signed epoch, however far the tree has come. The
 * history starts at the version `from`, or at the latest if that is earlier.
 */
export async function answerAbout(
  tree: TreeReader,
  signed: SignedRoot,
  name: string,
  from: number = 1,
): Promise<Answer | AnswerPage> {
  const { epoch } = signed.attestation;
  const subject = { name: encodeName(name), epoch };
  const promised = await showPromise(tree, name);
  const latest = await versionAt(tree.reader, subject.name, epoch);
  if (!latest) {
    return { ...signed, history: await showAbsence(tree, subject), strictSince: null, ...promised };
  }

  const first = Math.min(Math.max(from, 1), latest.version);
  const next = first + directoryLimits.versionsPerAnswerMax;
  if (next <= latest.version) {
    const page = await versionsBetween(tree.reader, subject.name, first, next - 1);
    const updates = toHex(encodeHistoryProof(await tree.prover(subject).stretch(page)));
    return { ...signed, updates, next };
  }

  const shown = await tree.versionsUpTo(subject.name, latest, first);
  const history = { proof: toHex(encodeHistoryProof(await tree.prover(subject).history(shown))) };
  const versions = shown.map(({ isPruned, value }) => ({
    pruned: isPruned,
    binding: decodeBinding(value),
  }));
  // A client that comes from earlier pages may need it for the versions there.
  const strictSince =
    first > 1 || needsStrictSince(versions)
      ? await showLookup(tree, { name: strictSinceName(name), epoch })
      : null;
  return { ...signed, history, strictSince, ...promised };
}
