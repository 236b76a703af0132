import type { Hex, Verify } from '@quorate/core';
import { isSameBallot } from '../ledger/ballots.js';
import type { Lineage } from '../ledger/lineage.js';
import { memberNamed } from '../ledger/roster.js';
import { lastEntryOf } from '../ledger/runs.js';
import { entryHashOf, signedNoncesOf, voteStatement } from '../ledger/statements.js';
import type { Ballot, Certificate, Run, Vote } from '../schemas/ledger.js';
import type { Message } from '../schemas/messages.js';
import type { CastVote, EvidenceOf } from './schema.js';

/** Kept for each sender apart, so that none can push out what another has shown. */
const sightingsPerSenderMax = 16;
/** A vote and a certificate. More would let a liar lay up work for the next honest message. */
const sightingsPerBallotMax = 2;

interface Place {
  height: number;
  ballot: Ballot;
  entryHash: Hex;
}

interface Sighting extends Place {
  votes: Vote[];
  isSifted?: boolean;
}

/** As evidence gives it, with one value for all its nonces. */
function asSigned(vote: Vote): Vote {
  return { member: vote.member, nonceCommitment: signedNoncesOf(vote), signature: vote.signature };
}

function sightingOf(run: Run, { ballot, votes }: Certificate): Sighting {
  const entryHash = entryHashOf(lastEntryOf(run));
  return { height: run.entry.height, ballot, entryHash, votes: votes.map(asSigned) };
}

function sightingIn(sender: string, message: Message): Sighting | undefined {
  if (message.type === 'certified' || message.type === 'locked') {
    return sightingOf(message.lock, message.lock.certificate);
  }
  if (message.type === 'propose' && message.justification) {
    return sightingOf(message, message.justification);
  }
  if (message.type !== 'vote') return undefined;
  const { height, ballot, entryHash } = message;
  return { height, ballot, entryHash, votes: [asSigned({ ...message, member: sender })] };
}

function isInSameBallot(first: Place, second: Place): boolean {
  return first.height === second.height && isSameBallot(first.ballot, second.ballot);
}

function areRivals(first: Place, second: Place): boolean {
  return isInSameBallot(first, second) && first.entryHash !== second.entryHash;
}

function conflictsBetween(first: Sighting, second: Sighting): EvidenceOf<'double-vote'>[] {
  const { height, ballot } = first;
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

/** Looks through passing messages for two votes in one ballot. */
export class VoteWatcher {
  readonly #isSigned: (place: Place, vote: Vote) => boolean;
  readonly #sightings = new Map<string, Sighting[]>();

  /** Signatures are checked only where votes conflict, and at most once. */
  constructor(lineage: Lineage, verify: Verify) {
    this.#isSigned = ({ height, ballot, entryHash }, { member, nonceCommitment, signature }) => {
      const key = memberNamed(lineage.rosterDeciding(height), member)?.identityKey;
      const signed = voteStatement(
        { quorum: lineage.quorum, height, ballot, entryHash },
        nonceCommitment,
      );
      return key !== undefined && verify(signature, signed, key);
    };
  }

  observe(sender: string, message: Message): EvidenceOf<'double-vote'>[] {
    const sighting = sightingIn(sender, message);
    if (!sighting) return [];
    const earlier = [...this.#sightings.values()].flat();
    this.#remember(sender, sighting);
    const rivals = earlier.filter((other) => areRivals(other, sighting));
    return rivals.flatMap((other) => conflictsBetween(this.#sifted(other), this.#sifted(sighting)));
  }

  #remember(sender: string, sighting: Sighting): void {
    const own = this.#sightings.get(sender) ?? [];
    const alike = own.filter((other) => isInSameBallot(other, sighting));
    if (alike.length >= sightingsPerBallotMax) return;
    this.#sightings.set(sender, [...own, sighting].slice(-sightingsPerSenderMax));
  }

  /** Keeps the votes before the first that is forged or repeated: no such certificate locks anything. */
  #sifted(sighting: Sighting): Sighting {
    if (sighting.isSifted) return sighting;
    const { votes } = sighting;
    const isRepeated = ({ member }: Vote, index: number): boolean =>
      votes.findIndex((other) => other.member === member) < index;
    const firstBad = votes.findIndex(
      (vote, index) => isRepeated(vote, index) || !this.#isSigned(sighting, vote),
    );
    return Object.assign(sighting, {
      votes: firstBad < 0 ? votes : votes.slice(0, firstBad),
      isSifted: true,
    });
  }
}
