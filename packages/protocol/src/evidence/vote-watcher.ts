import type { Hex } from '@quorate/core';
import { isSameBallot } from '../ledger/ballots.js';
import type { Ballot, Lock, Vote } from '../schemas/ledger.js';
import type { Message } from '../schemas/messages.js';
import { entryHashOf } from '../statements.js';
import type { CastVote, EvidenceOf } from './schema.js';

/** Kept for each sender apart, so that none can push out what another has shown. */
const sightingsPerSenderMax = 16;

interface Sighting {
  height: number;
  ballot: Ballot;
  entryHash: Hex;
  votes: Vote[];
}

function sightingOf({ entry, certificate }: Lock): Sighting {
  return { height: entry.height, entryHash: entryHashOf(entry), ...certificate };
}

function sightingIn(sender: string, message: Message): Sighting | undefined {
  if (message.type === 'certified' || message.type === 'locked') return sightingOf(message.lock);
  if (message.type === 'propose' && message.justification) {
    return sightingOf({ entry: message.entry, certificate: message.justification });
  }
  if (message.type !== 'vote') return undefined;
  const { height, ballot, entryHash, nonceCommitment, signature } = message;
  return { height, ballot, entryHash, votes: [{ member: sender, nonceCommitment, signature }] };
}

function conflictsBetween(first: Sighting, second: Sighting): EvidenceOf<'double-vote'>[] {
  const { height, ballot } = first;
  const isSamePlace = height === second.height && isSameBallot(ballot, second.ballot);
  if (!isSamePlace || first.entryHash === second.entryHash) return [];
  const cast = ({ entryHash }: Sighting, { nonceCommitment, signature }: Vote): CastVote => ({
    entryHash,
    nonceCommitment,
    signature,
  });
  return first.votes.flatMap((vote) => {
    const { member } = vote;
    const twin = second.votes.find((other) => other.member === member);
    if (!twin) return [];
    return {
      kind: 'double-vote',
      member,
      height,
      ballot,
      votes: [cast(first, vote), cast(second, twin)],
    };
  });
}

/** Looks through passing messages for two votes in one ballot. It checks no signature. */
export class VoteWatcher {
  readonly #sightings = new Map<string, Sighting[]>();

  /** What it returns is only a suspicion, until `checkEvidence` has passed it. */
  observe(sender: string, message: Message): EvidenceOf<'double-vote'>[] {
    const sighting = sightingIn(sender, message);
    if (!sighting) return [];
    const earlier = [...this.#sightings.values()].flat();
    const own = this.#sightings.get(sender) ?? [];
    this.#sightings.set(sender, [...own, sighting].slice(-sightingsPerSenderMax));
    return earlier.flatMap((other) => conflictsBetween(other, sighting));
  }
}
