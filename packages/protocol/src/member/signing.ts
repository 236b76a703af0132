import type { Signing } from '@quorate/core/custody';
import { indexOfMember } from '../ledger/roster.js';
import { entriesOf } from '../ledger/runs.js';
import { signedMessageOf } from '../ledger/signed.js';
import { nonceCommitmentsIn } from '../ledger/statements.js';
import type { Lock } from '../schemas/ledger.js';
import type { Roster } from '../schemas/roster.js';

/**
 * The signings that a certificate allows: one for each entry, by its voters, with the nonces that
 * they set aside for that entry. There are none while the quorum has no key.
 */
export function signingsOf(roster: Roster, lock: Lock): Signing[] {
  const { key } = roster;
  if (!key) return [];
  const voters = lock.certificate.votes.map((vote) => ({
    index: indexOfMember(roster, vote.member),
    commitments: nonceCommitmentsIn(vote),
  }));
  return entriesOf(lock).map((entry, position) => {
    const signers = voters.flatMap(({ index, commitments }) => {
      const nonceCommitment = commitments[position];
      return nonceCommitment === undefined ? [] : [{ index, nonceCommitment }];
    });
    return { key, message: signedMessageOf(roster, entry), signers };
  });
}
