// The exact bytes behind every signature and identifier in the protocol.
import { digestOf, type Hex, type Signer, statement } from '@quorate/core';
import type { Ballot, Entry } from '../schemas/ledger.js';
import type { Change, ChangeRequest, Request } from '../schemas/requests.js';
import type { Genesis, Roster } from '../schemas/roster.js';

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

export function entryHashOf(entry: Entry): Hex {
  return digestOf('entry', entry);
}

export function rosterHashOf(roster: Roster): Hex {
  return digestOf('roster', roster);
}

export function changeIdOf(change: Change): Hex {
  return digestOf('change', change);
}

export function requestIdOf(request: Request): Hex {
  return request.type === 'change' ? changeIdOf(request.change) : digestOf('request', request);
}

export function subjectOf(quorum: Hex, entry: Entry, ballot: Ballot): Subject {
  return { quorum, height: entry.height, ballot, entryHash: entryHashOf(entry) };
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
