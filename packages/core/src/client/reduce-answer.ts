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
  type AnswerPage,
  type KeyVersion,
  needsStrictSince,
  type ProvenName,
  pagesIn,
  type Shown,
  type SignedRoot,
} from './answer.js';
import { JsonFields } from './read.js';
import { type RootOptions, verifySignedRoot } from './root.js';

/** Proofs are encoded anew, since protobuf can carry padding too. */
function reduceShown(shown: JsonFields, reduceProof: (proof: Uint8Array) => Uint8Array): Shown {
  if (shown.has('proof')) return { proof: toHex(reduceProof(fromHex(shown.text('proof')))) };
  return { absence: toHex(encodeAbsenceProof(decodeAbsenceProof(fromHex(shown.text('absence'))))) };
}

function reduceHistory(proof: Uint8Array, versions: readonly KeyVersion[]): Uint8Array {
  const history = decodeHistoryProof(proof);
  const pruned = new Set(versions.filter((one) => one.pruned).map(({ version }) => version));
  // Nothing checks the nonce of a pruned version.
  const updates = history.updates.map((update) =>
    pruned.has(update.version) ? { ...update, nonce: new Uint8Array(32) } : update,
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

function reduceRoot({ pins }: ProvenName, page: JsonFields, options: RootOptions): SignedRoot {
  const { quorum, info = page.raw('info') } = options;
  return {
    attestation: verifySignedRoot(pins, page, options),
    info: info == null ? null : reduceInfo(info, pins.quorumKey),
    decision: quorum === undefined ? null : reduceDecision(page.object('decision')),
  };
}

/** Rebuilds an answer of only what `verifyAnswer` checked, with these options, to get `proven`. */
export function reduceAnswer(
  proven: ProvenName,
  json: unknown,
  options: RootOptions = {},
): Answer | (Answer | Omit<AnswerPage, 'next'>)[] {
  const { versions } = proven;
  const { earlier, last } = pagesIn(json);
  const reduceProof = (proof: Uint8Array): Uint8Array => reduceHistory(proof, versions);
  const answer = {
    ...reduceRoot(proven, last, options),
    history: reduceShown(last.object('history'), reduceProof),
    strictSince: needsStrictSince(versions)
      ? reduceShown(last.object('strictSince'), reduceLookup)
      : null,
    promise: null,
  };
  const pages = earlier.map((page) => ({
    ...reduceRoot(proven, page, options),
    updates: toHex(reduceProof(fromHex(page.text('updates')))),
  }));
  return pages.length === 0 ? answer : [...pages, answer];
}
