// The exact bytes behind every signature and identifier in the protocol.
import { digestOf, type Hex, type Signer, statement } from '@quorate/core';
import { once } from '@quorate/core/once';
import type { Ballot, Entry, Run, VotedNonces } from '../schemas/ledger.js';
import type { Change, ChangeRequest, Request } from '../schemas/requests.js';
import type { Genesis, Roster } from '../schemas/roster.js';
import { lastEntryOf } from './runs.js';

/** What a vote or a commit is about. */
export interface Subject {
  quorum: Hex;
  height: number;
  ballot: Ballot;
  entryHash: Hex;
}

export function quorumIdOf(genesis: Genesis): Hex {
  return digestOf('genesis', genesis);
}

/** Each step of a ballot asks for this again. */
export const entryHashOf: (entry: Entry) => Hex = once((entry) => digestOf('entry', entry));

export function rosterHashOf(roster: Roster): Hex {
  return digestOf('roster', roster);
}

export function changeIdOf(change: Change): Hex {
  return digestOf('change', change);
}

export const requestIdOf: (request: Request) => Hex = once((request) =>
  request.type === 'change' ? changeIdOf(request.change) : digestOf('request', request),
);

export function subjectOf(quorum: Hex, entry: Entry, ballot: Ballot): Subject {
  return { quorum, height: entry.height, ballot, entryHash: entryHashOf(entry) };
}

/** One vote covers a run, since the hash of its last entry covers those before. */
export function subjectOfRun(quorum: Hex, run: Run, ballot: Ballot): Subject {
  return { quorum, height: run.entry.height, ballot, entryHash: entryHashOf(lastEntryOf(run)) };
}

export function votedNoncesOf([nonceCommitment, ...followingNonces]: Hex[]): VotedNonces {
  if (nonceCommitment === undefined) return { nonceCommitment: null };
  return followingNonces.length > 0 ? { nonceCommitment, followingNonces } : { nonceCommitment };
}

export function nonceCommitmentsIn({ nonceCommitment, followingNonces = [] }: VotedNonces): Hex[] {
  return nonceCommitment === null ? [] : [nonceCommitment, ...followingNonces];
}

/** What a vote signs for its nonces. For a run it is a hash, so that evidence stays short. */
export function signedNoncesOf({ nonceCommitment, followingNonces }: VotedNonces): Hex | null {
  return followingNonces
    ? digestOf('nonces', [nonceCommitment, ...followingNonces])
    : nonceCommitment;
}

export function voteStatement(subject: Subject, nonceCommitment: Hex | null): Uint8Array {
  return statement('vote', { ...subject, nonceCommitment });
}

export function commitStatement(subject: Subject): Uint8Array {
  return statement('commit', subject);
}

export function confirmationStatement(quorum: Hex, ceremony: number, rosterHash: Hex): Uint8Array {
  return statement('confirmation', { quorum, ceremony, rosterHash });
}

export function sealingKeyStatement(
  quorum: Hex,
  ceremony: number,
  pass: number,
  key: Hex,
): Uint8Array {
  return statement('sealing-key', { quorum, ceremony, pass, key });
}

export function accusationStatement(context: Hex, dealer: number, parcel: Hex): Uint8Array {
  return statement('accusation', { context, dealer, parcel });
}

export function changeStatement(change: Change): Uint8Array {
  return statement('change', change);
}

/** Adds this admin's approval, in place of any it gave before. */
export function approve(admin: Signer, request: ChangeRequest): ChangeRequest {
  const others = request.approvals.filter(({ key }) => key !== admin.publicKey);
  const approval = { key: admin.publicKey, signature: admin.sign(changeStatement(request.change)) };
  return { ...request, approvals: [...others, approval] };
}
