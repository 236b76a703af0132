import { type AsJson, checkOptions } from '../arguments.js';
import type { Attestation } from '../attestation.js';
import { fromHex, type Hex } from '../bytes.js';
import { QuorateError } from '../errors.js';
import {
  type DirectoryView,
  decodeAbsenceProof,
  decodeHistoryProof,
  decodeLookupProof,
  verifyAbsence,
  verifyHistory,
  verifyLookup,
} from '../log-kinds/akd/lookup/index.js';
import { nameOptions } from '../options.js';
import { type Binding, decodeBinding, encodeName, strictSinceName } from './binding.js';
import { type Pins, readPins } from './pins.js';
import { JsonFields } from './read.js';
import { type RootOptions, verifyRoot } from './root.js';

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
  /** Complete, since a policy can only be checked from the first version on. */
  history: Shown;
  /** A lookup of `strictSinceName`; null if no version is strict or pruned. */
  strictSince: Shown | null;
  promise: unknown;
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
  /** Oldest first; empty if the name is not registered. */
  versions: KeyVersion[];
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

function verifyVersions(shown: JsonFields, view: DirectoryView, name: Uint8Array): KeyVersion[] {
  const proof = proofIn(shown, view, name);
  if (!proof) return [];
  return verifyHistory(view, name, decodeHistoryProof(proof), { allowPruned: true })
    .map(({ value, ...rest }) => ({ ...rest, binding: decodeBinding(value) }))
    .reverse();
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

export function verifyAnswer(
  pinned: AsJson<Pins>,
  name: string,
  json: unknown,
  options: RootOptions = {},
): ProvenName {
  checkOptions(options, 'The options', nameOptions);
  const pins = readPins(pinned);
  const nameBytes = encodeName(name);
  const answer = new JsonFields(json, "The directory's answer", 'answer-malformed');
  const attestation = verifyRoot(pins, answer, options);
  const view: DirectoryView = {
    configuration: pins.configuration,
    vrfKey: fromHex(pins.vrfKey),
    epoch: attestation.epoch,
    root: fromHex(attestation.digest),
  };
  const versions = verifyVersions(answer.object('history'), view, nameBytes);
  const strictSince = needsStrictSince(versions)
    ? verifyStrictSince(answer.object('strictSince'), view, strictSinceName(name))
    : undefined;
  return { pins, name, attestation, versions, strictSince, promise: answer.raw('promise') };
}

export function needsStrictSince(versions: Pick<KeyVersion, 'pruned' | 'binding'>[]): boolean {
  return versions.some(({ pruned, binding }) => pruned || binding?.policy === 'strict');
}
