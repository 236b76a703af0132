import {
  digestOf,
  encodeEpochStatement,
  type Hex,
  type Log,
  QuorateError,
  type Step,
  toHex,
  unlessRefused,
  type Verify,
} from '@quorate/core';
import type { Lineage } from '../ledger/lineage.js';
import { memberNamed } from '../ledger/roster.js';
import { epochStatementOf } from '../ledger/signed.js';
import { voteStatement } from '../ledger/statements.js';
import {
  type EpochRequest,
  type ProofDigest,
  publicationStatement,
} from '../log-kinds/epoch-request.js';
import { rulesOf, witnessing } from '../log-kinds/index.js';
import type { Decision } from '../schemas/ledger.js';
import type { Change } from '../schemas/requests.js';
import { featuresOf } from '../versions.js';
import type { Evidence, EvidenceOf } from './schema.js';

/** What a piece of evidence shows. */
export interface Finding {
  /** The same for all evidence of one deed. */
  id: Hex;
  kind: Evidence['kind'];
  /** The key that signed what it should not have. */
  culprit: Hex;
  summary: string;
  /** It holds only for a ledger whose date was never set back, so no node takes it any more. */
  isConditional?: boolean;
  /** The finding stands only if this proof is at hand and is invalid. The host checks that. */
  invalidProof?: ProofDigest & { log: Log; step: Step };
}

/** A piece of evidence in a list. `seenAt` is when the node first held it. */
export type EvidenceSummary = Pick<Finding, 'id' | 'summary'> & { kind: string; seenAt: number };

type Deed = Omit<Finding, 'id' | 'kind'> & { subject: unknown };

export function unproven(reason: string): QuorateError {
  return new QuorateError('evidence-invalid', `This proves nothing: ${reason}.`);
}

function actionIn({ entry: { request } }: Decision): Change['action'] | undefined {
  return request.type === 'change' ? request.change.action : undefined;
}

function checkPublished(quorum: Hex, request: EpochRequest, key: Hex, verify: Verify): ProofDigest {
  const { namespace, publication } = request;
  const signed = publication && publicationStatement(quorum, namespace, request, publication);
  if (signed && verify(publication.signature, signed, key)) return publication;
  throw unproven(`the publisher did not sign epoch ${request.epoch}`);
}

/** A step names two roots: the one that it starts from, and the one that it ends at. */
function rootsIn({ epoch, previous, current }: Step): Map<number, Hex> {
  return new Map([
    [epoch - 1, previous],
    [epoch, current],
  ]);
}

function checkFork(evidence: EvidenceOf<'publisher-fork'>, lineage: Lineage, verify: Verify): Deed {
  const { publisherKey, decision, rival } = evidence;
  const { request } = decision.entry;
  const { namespace } = rival;
  lineage.check(decision);
  if (request.type !== 'epoch' || request.namespace !== namespace) {
    throw unproven('the two steps are not of one namespace');
  }
  // That the quorum took the first shows that this key was the publisher's.
  for (const step of [request, rival]) checkPublished(lineage.quorum, step, publisherKey, verify);
  const signed = rootsIn(request);
  for (const [epoch, root] of rootsIn(rival)) {
    const other = signed.get(epoch) ?? root;
    if (other === root) continue;
    const summary = `The publisher of ${namespace} signed two roots for epoch ${epoch}: ${other} and ${root}.`;
    return { culprit: publisherKey, subject: [namespace, epoch], summary };
  }
  throw unproven('the two steps agree');
}

function checkDirectoryFork(
  { registration, decision, rival: rivalRecord }: EvidenceOf<'directory-fork'>,
  lineage: Lineage,
  verify: Verify,
): Deed {
  lineage.check(registration);
  lineage.check(decision);
  const added = actionIn(registration);
  if (added?.type !== 'namespace-add')
    throw unproven("it does not show the directory's signing key");
  const signed = epochStatementOf(decision.entry);
  if (signed?.namespace !== added.name) throw unproven('the decision is not of that namespace');
  const read = unlessRefused(() => rulesOf(added.log).readRecord(added.log, rivalRecord, verify));
  if (!read) throw unproven('the second root is unsound, or the directory did not sign it');
  const { step: rival, signer } = read;
  if (signed.epoch !== rival.epoch) throw unproven('the two roots are of different epochs');
  if (signed.digest === rival.current) throw unproven('the two roots agree');
  return {
    culprit: signer,
    subject: [added.name, signed.epoch],
    summary: `The directory of ${added.name} signed two roots for epoch ${signed.epoch}: ${signed.digest} and ${rival.current}.`,
  };
}

function checkCheckpointFork(
  { registrations, notes }: EvidenceOf<'checkpoint-fork'>,
  lineage: Lineage,
  verify: Verify,
): Deed {
  for (const registration of registrations) lineage.check(registration);
  const inOrder = registrations.toSorted((left, right) => left.entry.height - right.entry.height);
  const actions = inOrder.flatMap((one) => actionIn(one) ?? []);
  const deed = witnessing.checkFork(actions.filter(witnessing.isWitnessAction), notes, verify);
  if (typeof deed === 'string') throw unproven(deed);
  return deed;
}

function checkInvalidStep(
  evidence: EvidenceOf<'invalid-step'>,
  lineage: Lineage,
  verify: Verify,
): Deed {
  const { registration, grant, request } = evidence;
  const { namespace, epoch, previous, current } = request;
  lineage.check(registration);
  lineage.check(grant);
  const [added, granted] = [actionIn(registration), actionIn(grant)];
  if (added?.type !== 'namespace-add' || added.name !== namespace) {
    throw unproven('it does not show how the namespace is checked');
  }
  const isGrant = granted?.type === 'namespace-add' || granted?.type === 'namespace-update';
  if (!isGrant || granted.name !== namespace || !granted.publisherKey) {
    throw unproven("it does not show who the namespace's publisher is");
  }
  const { proofHash, proofBytes } = checkPublished(
    lineage.quorum,
    request,
    granted.publisherKey,
    verify,
  );
  return {
    culprit: granted.publisherKey,
    subject: [namespace, epoch],
    summary: `The publisher of ${namespace} signed an invalid proof for epoch ${epoch}.`,
    invalidProof: { proofHash, proofBytes, log: added.log, step: { epoch, previous, current } },
  };
}

function checkDoubleVote(
  evidence: EvidenceOf<'double-vote'>,
  lineage: Lineage,
  verify: Verify,
): Deed {
  const { member: name, height, ballot, votes } = evidence;
  const member = memberNamed(lineage.rosterDeciding(height), name);
  if (!member) throw unproven(`${name} was not a member at height ${height}`);
  if (votes[0].entryHash === votes[1].entryHash) throw unproven('both votes are for one entry');
  for (const { entryHash, nonceCommitment, signature } of votes) {
    const signed = voteStatement(
      { quorum: lineage.quorum, height, ballot, entryHash },
      nonceCommitment,
    );
    if (!verify(signature, signed, member.identityKey))
      throw unproven(`${name} did not sign both votes`);
  }
  const summary = `${name} voted for two entries in one ballot at height ${height}.`;
  return { culprit: member.identityKey, subject: height, summary };
}

/** The quorum key that signed the attestation, if one did. */
export function signerOf(
  attestation: EvidenceOf<'false-attestation'>['attestation'],
  lineage: Lineage,
  verify: Verify,
): Hex | undefined {
  const message = encodeEpochStatement(attestation);
  return lineage.publicKeys.find((key) => verify(attestation.signature, message, key));
}

function checkFalseAttestation(
  evidence: EvidenceOf<'false-attestation'>,
  lineage: Lineage,
  verify: Verify,
): Deed {
  const { attestation, decision } = evidence;
  const { namespace, epoch, digest, timestamp } = attestation;
  const culprit = signerOf(attestation, lineage, verify);
  if (!culprit) throw unproven('no quorum key signed the attestation');
  lineage.check(decision);
  const decided = epochStatementOf(decision.entry);
  if (decided?.namespace !== namespace) throw unproven('the decision is not of that namespace');

  // The ledger has one statement for each epoch, and starts at the pinned root.
  const isRival =
    decided.epoch === epoch &&
    toHex(encodeEpochStatement(decided)) !== toHex(encodeEpochStatement(attestation));
  const isBeforeRoot = decision.entry.request.type === 'change' && epoch < decided.epoch;
  const summary = `The quorum key signed the root ${digest} for epoch ${epoch} of ${namespace}, in an attestation that the members never decided. Someone holds the key.`;
  const deed = { culprit, subject: [namespace, epoch], summary };
  if (isRival || isBeforeRoot) return deed;

  // The first release kept such evidence, since under its rules dates never go back.
  const isTooEarly = decided.epoch < epoch && timestamp < decided.timestamp;
  if (!isTooEarly || featuresOf(lineage.genesis).setsTimeBack) {
    throw unproven('the ledger does not contradict it');
  }
  const condition = `That is so unless the ledger's date was set back after entry ${decision.entry.height}: compare the attestation with the ledger's own for that epoch.`;
  return { ...deed, summary: `${summary} ${condition}`, isConditional: true };
}

function deedIn(evidence: Evidence, lineage: Lineage, verify: Verify): Deed {
  switch (evidence.kind) {
    case 'publisher-fork':
      return checkFork(evidence, lineage, verify);
    case 'directory-fork':
      return checkDirectoryFork(evidence, lineage, verify);
    case 'checkpoint-fork':
      return checkCheckpointFork(evidence, lineage, verify);
    case 'invalid-step':
      return checkInvalidStep(evidence, lineage, verify);
    case 'double-vote':
      return checkDoubleVote(evidence, lineage, verify);
    case 'false-attestation':
      return checkFalseAttestation(evidence, lineage, verify);
  }
}

/** @throws QuorateError `evidence-invalid`. */
export function checkEvidence(evidence: Evidence, lineage: Lineage, verify: Verify): Finding {
  const { kind } = evidence;
  try {
    const { subject, ...deed } = deedIn(evidence, lineage, verify);
    return { id: digestOf('evidence', { kind, culprit: deed.culprit, subject }), kind, ...deed };
  } catch (error) {
    if (!(error instanceof QuorateError) || error.code === 'evidence-invalid') throw error;
    throw unproven('a decision in it is forged, or is of a later generation than the quorum file');
  }
}
