import { type Hex, QuorateError, type Verify } from '@quorate/core';
import type { Decision, Lock } from '../schemas/ledger.js';
import type { Roster } from '../schemas/roster.js';
import { memberNamed, thresholdOf } from './roster.js';
import { commitStatement, subjectOf, voteStatement } from './statements.js';

interface Signed {
  member: string;
  signature: Hex;
}

/** Requires that each signature is valid, and by a different member. */
export function checkSignatures<T extends Signed>(
  what: string,
  roster: Roster,
  items: T[],
  statementOf: (item: T) => Uint8Array,
  verify: Verify,
): void {
  const seen = new Set<string>();
  for (const item of items) {
    const member = memberNamed(roster, item.member);
    const isValid = member && verify(item.signature, statementOf(item), member.identityKey);
    if (!isValid || seen.has(item.member)) {
      throw new QuorateError(
        'certificate-invalid',
        `The ${what} given for ${item.member} is forged, repeated or not a member's.`,
      );
    }
    seen.add(item.member);
  }
}

function checkCount(what: string, roster: Roster, given: number): void {
  const threshold = thresholdOf(roster.members.length);
  if (given < threshold) {
    throw new QuorateError('certificate-invalid', `${given} ${what} are not ${threshold}.`);
  }
}

export function checkCertificate(quorum: Hex, roster: Roster, lock: Lock, verify: Verify): void {
  const { ballot, votes } = lock.certificate;
  const subject = subjectOf(quorum, lock.entry, ballot);
  checkCount('votes', roster, votes.length);
  checkSignatures(
    'vote',
    roster,
    votes,
    ({ nonceCommitment }) => voteStatement(subject, nonceCommitment),
    verify,
  );
}

export function checkCommits(
  quorum: Hex,
  roster: Roster,
  decision: Decision,
  verify: Verify,
): void {
  const signed = commitStatement(subjectOf(quorum, decision.entry, decision.ballot));
  checkCount('commits', roster, decision.commits.length);
  checkSignatures('commit', roster, decision.commits, () => signed, verify);
}
