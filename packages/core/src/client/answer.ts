import { type AsJson, checkOptions } from '../arguments.js';
import type { Attestation } from '../attestation.js';
import { fromHex, type Hex } from '../bytes.js';
import { QuorateError } from '../errors.js';
import { check } from '../log-kinds/akd/invalid-proof.js';
import {
  checkOrder,
  type DirectoryView,
  decodeAbsenceProof,
  decodeHistoryProof,
  decodeLookupProof,
  type HistoryEntry,
  verifyAbsence,
  verifyHistory,
  verifyLookup,
  verifyUpdates,
} from '../log-kinds/akd/lookup/index.js';
import { nameOptions } from '../options.js';
import { type Binding, decodeBinding, encodeName, strictSinceName } from './binding.js';
import { type Pins, readPins } from './pins.js';
import { JsonFields } from './read.js';
import { checkNotBefore, type RootOptions, verifyRoot } from './root.js';

/** A proof about an entry, or the proof that it has no version 1. */
export type Shown = { proof: Hex } | { absence: Hex };

/** A directory's signed root, with all that a client needs to check it. */
export interface SignedRoot {
  attestation: Attestation;
  info: unknown;
  decision: unknown;
}

/** The JSON that a directory sends about a name. */
export interface Answer extends SignedRoot {
  /** From the version that the client asked for, since a policy is checked change by change. */
  history: Shown;
  /** A lookup of `strictSinceName`; null if no version is strict or pruned. */
  strictSince: Shown | null;
  promise: unknown;
  /** Holds the promise instead if release 0.1 could not check it, and would refuse the answer. */
  accountPromise?: unknown;
}

/** Sent in place of an answer when the history is too long for one. */
export interface AnswerPage extends SignedRoot {
  /** akd's HistoryProof, without markers. */
  updates: Hex;
  /** The version to ask for next. */
  next: number;
}

export interface KeyVersion {
  version: number;
  epoch: number;
  pruned: boolean;
  /** Undefined if it is pruned, or holds something other than a key. */
  binding: Binding | undefined;
}

/** What an answer proves. Whether the versions obey the name's policy is a separate question. */
export interface ProvenName {
  pins: Pins;
  name: string;
  attestation: Attestation;
  /** Those shown, oldest first and without a gap. Empty if the name is not registered. */
  versions: KeyVersion[];
  /** The name's latest version, or 0. */
  newest: number;
  /** The first strict version, as the tree records it. */
  strictSince: number | undefined;
  /** Not checked yet. */
  promise: unknown;
}

export const historyBytesMax = 4 * 2 ** 20;

/** Undefined if the entry is proven absent. */
function proofIn(shown: JsonFields, view: DirectoryView, name: Uint8Array): Uint8Array | undefined {
  const bytesOf = (field: string): Uint8Array => fromHex(shown.hex(field, 0, historyBytesMax));
  if (shown.has('proof')) return bytesOf('proof');
  verifyAbsence(view, name, 1, decodeAbsenceProof(bytesOf('absence')));
  return undefined;
}

function verifyNewest(shown: JsonFields, view: DirectoryView, name: Uint8Array): HistoryEntry[] {
  const proof = proofIn(shown, view, name);
  if (!proof) return [];
  const history = decodeHistoryProof(proof);
  const options = { allowPruned: true, mostRecent: history.updates.length };
  return verifyHistory(view, name, history, options);
}

function verifyStrictSince(
  shown: JsonFields,
  view: DirectoryView,
  name: Uint8Array,
): number | undefined {
  const proof = proofIn(shown, view, name);
  if (!proof) return undefined;
  const { version, value } = verifyLookup(view, name, decodeLookupProof(proof));
  const digits = new TextDecoder().decode(value);
  if (version === 1 && /^[1-9]\d{0,8}$/.test(digits)) return Number(digits);
  throw new QuorateError(
    'policy-violated',
    'The record of when the name became strict is altered.',
  );
}

/** `json` is one answer, or the list of its pages. */
export function pagesIn(json: unknown): { earlier: JsonFields[]; last: JsonFields } {
  const read = (page: unknown): JsonFields =>
    new JsonFields(page, "The directory's answer", 'answer-malformed');
  const pages: unknown[] = Array.isArray(json) ? json : [json];
  const last = read(pages.at(-1));
  if (!last.has('history') && last.has('updates')) {
    throw new QuorateError(
      'history-incomplete',
      'The history is too long for one answer. Ask again with "from" set to its "next", until there is none, and pass the list of all the answers.',
    );
  }
  return { earlier: pages.slice(0, -1).map(read), last };
}

function viewOf({ configuration, vrfKey }: Pins, { epoch, digest }: Attestation): DirectoryView {
  return { configuration, vrfKey: fromHex(vrfKey), epoch, root: fromHex(digest) };
}

/**
 * The history must reach back to the version `from`. The caller has checked those before it, and
 * the quorum vouches that a version never changes, so each page may be under a root of its own.
 */
export function verifyAnswer(
  pinned: AsJson<Pins>,
  name: string,
  json: unknown,
  options: RootOptions = {},
  from: number = 1,
): ProvenName {
  checkOptions(options, 'The options', nameOptions);
  const pins = readPins(pinned);
  const nameBytes = encodeName(name);
  const { earlier, last } = pagesIn(json);
  const attestation = verifyRoot(pins, last, options);
  const view = viewOf(pins, attestation);
  const latest = verifyNewest(last.object('history'), view, nameBytes);
  const older = earlier.toReversed().flatMap((page) => {
    // Held to the same age, or a retired key of the quorum could sign an old root for it.
    const root = verifyRoot(pins, page, { ...options, seen: undefined });
    checkNotBefore(attestation, root);
    const { updates } = decodeHistoryProof(fromHex(page.hex('updates', 0, historyBytesMax)));
    return verifyUpdates(viewOf(pins, root), nameBytes, updates);
  });
  check(latest.length > 0 || older.length === 0, 'the name both has versions and lacks them');
  const entries = [...latest, ...older];
  checkOrder(entries);
  const oldest = entries.at(-1)?.version ?? 1;
  check(oldest <= Math.max(from, 1), `the history starts at version ${oldest}, which is too late`);

  const versions = entries
    .map(({ value, ...rest }) => ({ ...rest, binding: decodeBinding(value) }))
    .reverse();
  const strictSince = needsStrictSince(versions)
    ? verifyStrictSince(last.object('strictSince'), view, strictSinceName(name))
    : undefined;
  const promise = last.raw('promise') ?? last.raw('accountPromise');
  const newest = latest[0]?.version ?? 0;
  return { pins, name, attestation, versions, newest, strictSince, promise };
}

/** A name never loses a version. */
export function checkReaches({ name, newest }: ProvenName, checkedBefore: number): void {
  if (newest >= checkedBefore) return;
  throw new QuorateError(
    'root-rollback',
    `The answer lacks version ${checkedBefore} of "${name}", which was checked before. Ask again; if it stays so, the directory is hiding newer keys.`,
  );
}

export function needsStrictSince(versions: Pick<KeyVersion, 'pruned' | 'binding'>[]): boolean {
  return versions.some(({ pruned, binding }) => pruned || binding?.policy === 'strict');
}
