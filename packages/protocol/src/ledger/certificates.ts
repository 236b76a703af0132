import { type Hex, QuorateError, type Verify } from '@quorate/core';
import type { Decision, Lock, Run, VotedNonces } from '../schemas/ledger.js';
import type { Roster } from '../schemas/roster.js';
import { memberNamed, thresholdOf } from './roster.js';
import { entriesOf } from './runs.js';
import {
  commitStatement,
  entryHashOf,
  signedNoncesOf,
  subjectOf,
  subjectOfRun,
  voteStatement,
} from './statements.js';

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

/** Whether a vote has a nonce commitment for each entry of the run, or none at all. */
export function hasNoncesFor({ following }: Run, vote: VotedNonces): boolean {
  const expected = vote.nonceCommitment === null ? undefined : following?.length;
  return vote.followingNonces?.length === expected;
}

/** The votes name only the last entry, which vouches for the others through their hashes. */
function isChained(run: Run): boolean {
  const hashes = entriesOf(run).map(entryHashOf);
  return (run.following ?? []).every(({ parent }, index) => parent === hashes[index]);
}

export function checkCertificate(quorum: Hex, roster: Roster, lock: Lock, verify: Verify): void {
  const { ballot, votes } = lock.certificate;
  if (!isChained(lock) || !votes.every((vote) => hasNoncesFor(lock, vote))) {
    throw new QuorateError('certificate-invalid', 'The votes do not fit the entries.');
  }
  const subject = subjectOfRun(quorum, lock, ballot);
  checkCount('votes', roster, votes.length);
  checkSignatures(
    'vote',
    roster,
    votes,
    (vote) => voteStatement(subject, signedNoncesOf(vote)),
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
