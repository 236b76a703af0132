// Whoever relays an answer can add to it, until it is too deep to write or too large to read back.
import { fromHex, type Hex, parseHex, toHex } from '../bytes.js';
import { followEndorsements } from '../endorsement.js';
import {
  decodeAbsenceProof,
  decodeHistoryProof,
  decodeLookupProof,
  encodeAbsenceProof,
  encodeHistoryProof,
  encodeLookupProof,
} from '../log-kinds/akd/lookup/index.js';
import {
  type Answer,
  type KeyVersion,
  needsStrictSince,
  type ProvenName,
  type Shown,
} from './answer.js';
import { JsonFields } from './read.js';
import type { RootOptions } from './root.js';

/** Proofs are encoded anew, since protobuf can carry padding too. */
function reduceShown(shown: JsonFields, reduceProof: (proof: Uint8Array) => Uint8Array): Shown {
  if (shown.has('proof')) return { proof: toHex(reduceProof(fromHex(shown.text('proof')))) };
  return { absence: toHex(encodeAbsenceProof(decodeAbsenceProof(fromHex(shown.text('absence'))))) };
}

function reduceHistory(proof: Uint8Array, versions: readonly KeyVersion[]): Uint8Array {
  const history = decodeHistoryProof(proof);
  // Nothing checks the nonce of a pruned version.
  const updates = history.updates.map((update) =>
    versions[update.version - 1]?.pruned ? { ...update, nonce: new Uint8Array(32) } : update,
  );
  return encodeHistoryProof({ ...history, updates });
}

function reduceLookup(proof: Uint8Array): Uint8Array {
  return encodeLookupProof(decodeLookupProof(proof));
}

/** Nothing vouches for the keys before the pinned one, so they are left out. */
function reduceInfo(info: unknown, pinnedKey: Hex): unknown {
  const periods = followEndorsements(pinnedKey, info);
  const listed = new JsonFields(info, 'The list of keys', 'endorsement-invalid').objects('keys');
  const keys = periods.map(({ publicKey, notBefore }, index) => {
    const key = { public_key: publicKey, not_before: notBefore };
    const source = index > 0 && listed.at(index - periods.length);
    if (!source) return key;
    return { ...key, endorsement: parseHex(source.text('endorsement'), 64, 'endorsement') };
  });
  return { keys };
}

/** The commits sign the whole of the entry and the ballot. */
function reduceDecision(decision: JsonFields): unknown {
  const commits = decision
    .objects('commits')
    .map((commit) => ({ member: commit.text('member'), signature: commit.text('signature') }));
  return { entry: decision.raw('entry'), ballot: decision.raw('ballot'), commits };
}

/** Rebuilds an answer of only what `verifyAnswer` checked, with these options, to get `proven`. */
export function reduceAnswer(proven: ProvenName, json: unknown, options: RootOptions = {}): Answer {
  const { attestation, pins, versions } = proven;
  const answer = new JsonFields(json, "The directory's answer", 'answer-malformed');
  const { quorum, info = answer.raw('info') } = options;
  return {
    attestation,
    info: info == null ? null : reduceInfo(info, pins.quorumKey),
    decision: quorum === undefined ? null : reduceDecision(answer.object('decision')),
    history: reduceShown(answer.object('history'), (proof) => reduceHistory(proof, versions)),
    strictSince: needsStrictSince(versions)
      ? reduceShown(answer.object('strictSince'), reduceLookup)
      : null,
    promise: null,
  };
}
