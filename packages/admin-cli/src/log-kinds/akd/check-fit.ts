// Compares a namespace's root and configuration with the blobs of its log.
import type { Step } from '@quorate/core';
import type { AkdLog } from '@quorate/core/akd';
import { configurationWithEmptyRoot } from '@quorate/core/akd/fit';
import { usage } from '../../flags/values.js';
import { warn } from '../../terminal/output.js';
import type { Proposal } from '../kind-commands.js';
import type { BlobStore } from './blob-store.js';
import { fitOfFile, type Misfit, misfitIn, unknownMisfit } from './misfit.js';

/** An idle epoch has an empty proof, which shows nothing, so this many epochs are looked at. */
const epochsMax = 16;
/** A second proof tells one that was altered from a wrong label. Each may be a long download. */
const failuresMax = 2;

/** Halves its way down from an epoch that is there. A gap may hide earlier ones. */
async function earliestAfter(store: BlobStore, missing: number, present: number): Promise<Step[]> {
  if (present - missing <= 1) return store.stepsAt(present);
  const middle = missing + Math.floor((present - missing) / 2);
  const isThere = (await store.stepsAt(middle)).length > 0;
  return earliestAfter(store, isThere ? missing : middle, isThere ? middle : present);
}

/** For a store that has neither the epoch to start from nor the next. */
async function checkIsEmpty(store: BlobStore, { start, isNew }: Proposal): Promise<void> {
  const newest = await store.newestEpoch();
  if (newest === undefined) {
    warn(`${store.name} shows no audit blob yet, so nothing could be checked against it.`);
    return;
  }
  const stands = `The namespace ${isNew ? 'would start' : 'is'} at epoch ${start.epoch}`;
  if (newest < start.epoch) {
    const remedy = isNew ? 'Check --root.' : 'Check --source.';
    throw usage(`${stands}, but ${store.name} ends at epoch ${newest}. ${remedy}`);
  }
  const [first] = await earliestAfter(store, start.epoch + 1, newest);
  if (!first) return;
  const remedy = isNew
    ? `To audit from there, give --root ${first.epoch - 1}/${first.previous}.`
    : 'Submit the epochs in between first.';
  throw usage(`${stands}, but ${store.name} starts later, at epoch ${first.epoch}. ${remedy}`);
}

function wrongRoot(store: BlobStore, { start, isNew }: Proposal, found: string): Error {
  const remedy = isNew
    ? `If it holds the right log, give --root ${start.epoch}/${found}.`
    : 'It holds another log, or another history of this one.';
  return usage(
    `The root of epoch ${start.epoch} is ${found} in ${store.name}, not ${start.digest}. ${remedy}`,
  );
}

async function* stepsFrom(store: BlobStore, nearest: Step[]): AsyncIterable<Step> {
  yield* nearest;
  let last = nearest[0];
  for (let epochs = 1; last && epochs < epochsMax; epochs++) {
    const { epoch, current } = last;
    last = (await store.stepsAt(epoch + 1)).find(({ previous }) => previous === current);
    if (last) yield last;
  }
}

/** Reads proofs until one shows the configuration. `nearest` starts with its latest epoch. */
async function checkConfiguration(
  store: BlobStore,
  { name, log, isNew }: Proposal<AkdLog>,
  nearest: Step[],
): Promise<void> {
  const { configuration } = log;
  const unexplained: number[] = [];
  let misfit: Misfit | undefined;
  let failures = 0;
  for await (const step of stepsFrom(store, nearest)) {
    const fit = await store.withBlob(step, (path) => fitOfFile(configuration, step, path, name));
    if (fit.kind === 'fits') {
      for (const epoch of unexplained) warnOfFault(store, epoch, 'It does not fit its roots.');
      return;
    }
    misfit = misfitIn(fit, configuration, step.previous) ?? misfit;
    if (fit.kind === 'faulty') warnOfFault(store, step.epoch, fit.fault.message);
    if (fit.kind === 'unknown') unexplained.push(step.epoch);
    if (fit.kind === 'other' || (fit.kind !== 'silent' && ++failures === failuresMax)) break;
  }
  if (unexplained.length > 0) misfit ??= unknownMisfit(configuration);
  if (!misfit) return;
  const remedy = isNew ? 'Give' : 'A namespace keeps its configuration, so add another with';
  throw usage(`The log in ${store.name} ${misfit.finding}. ${remedy} ${misfit.flags}.`);
}

function warnOfFault(store: BlobStore, epoch: number, fault: string): void {
  warn(`The proof of epoch ${epoch} in ${store.name} is invalid, which no setting mends. ${fault}`);
}

/** @throws QuorateError if the store shows that the namespace could not audit its log. */
export async function checkFit(store: BlobStore, proposal: Proposal<AkdLog>): Promise<void> {
  const { epoch, digest } = proposal.start;
  const [next, own] = [await store.stepsAt(epoch + 1), await store.stepsAt(epoch)];
  const found = next[0]?.previous ?? own[0]?.current;
  if (found === undefined) return checkIsEmpty(store, proposal);

  const linked = [
    ...next.filter(({ previous }) => previous === digest),
    ...own.filter(({ current }) => current === digest),
  ];
  if (linked.length > 0) return checkConfiguration(store, proposal, linked);
  if (epoch === 0 && own.some(({ previous }) => previous === digest)) {
    throw usage(
      `The blobs in ${store.name} are named after the epoch that they start from. Name each after the epoch that it ends at.`,
    );
  }
  // Each configuration has its own empty root, so the wrong one shows as a wrong root first.
  if (configurationWithEmptyRoot(found)) await checkConfiguration(store, proposal, next);
  throw wrongRoot(store, proposal, found);
}
