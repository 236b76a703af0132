import type { Signing } from '@quorate/core/custody';
import { indexOfMember } from '../ledger/roster.js';
import { signedMessageOf } from '../ledger/signed.js';
import type { Lock } from '../schemas/ledger.js';
import type { Roster } from '../schemas/roster.js';

/** The one signing that a certificate allows: its entry, by its voters, with their nonces. */
export function signingOf(roster: Roster, { entry, certificate }: Lock): Signing | undefined {
  if (!roster.key) return undefined;
  const signers = certificate.votes.flatMap(({ member, nonceCommitment }) =>
    nonceCommitment === null ? [] : [{ index: indexOfMember(roster, member), nonceCommitment }],
  );
  return { key: roster.key, message: signedMessageOf(roster, entry), signers };
}
