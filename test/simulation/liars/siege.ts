import type { Hex } from '@quorate/core';
import { custodyOf, type Nonces } from '@quorate/core/custody';
import {
  type Ballot,
  type Certificate,
  type Decision,
  type Entry,
  type Ledger,
  type Lock,
  type Message,
  type Request,
  thresholdOf,
  type Vote,
} from '@quorate/protocol';
import { nextEntry } from '../../../packages/protocol/src/ledger/ledger.js';
import { indexOfMember } from '../../../packages/protocol/src/ledger/roster.js';
import {
  commitStatement,
  subjectOf,
  voteStatement,
} from '../../../packages/protocol/src/ledger/statements.js';
import { signingOf } from '../../../packages/protocol/src/member/signing.js';
import type { Host } from '../world/host.js';
import { verify } from '../world/identities.js';
import { describeBallot } from '../world/trace.js';
import type { Cabal } from './cabal.js';

const pollMs = 20;
const waitMsMax = 240;

/** A certificate, with the nonces that the liars put in it. */
export interface Certified {
  lock: Lock;
  nonces: Map<Host, Nonces | undefined>;
}

/**
 * One height, as a lying leader works on it behind its own member's back. These are a leader's
 * steps with no scruples, and with the other liars' votes, commits and shares at hand.
 */
export class Siege {
  readonly cabal: Cabal;
  readonly ledger: Ledger;
  /** The members who are not in on it. */
  readonly targets: Host[];
  readonly #leader: Host;
  readonly #accomplices: Host[];
  readonly #round: number;
  #attempt: number;

  constructor(cabal: Cabal, leader: Host) {
    const { ledger, voting } = leader.disk;
    const members = ledger.roster.members.map(({ identityKey }) =>
      cabal.world.hostWithKey(identityKey),
    );
    const promised = voting?.promised;
    this.cabal = cabal;
    this.ledger = ledger;
    this.targets = members.filter((member) => !cabal.liars.includes(member));
    this.#leader = leader;
    this.#accomplices = members.filter((member) => cabal.liars.includes(member));
    this.#round = voting?.wish ?? 0;
    this.#attempt =
      promised?.leader === leader.name && promised.round === this.#round ? promised.attempt + 1 : 0;
  }

  nextBallot(): Ballot {
    return { round: this.#round, leader: this.#leader.name, attempt: this.#attempt++ };
  }

  entryFor(request: Request, skewMs = 0): Entry {
    return nextEntry(this.ledger, this.#leader.name, request, this.cabal.world.wallMs + skewMs);
  }

  /** The liars' own votes, whether or not they make a threshold. */
  ownVotes(entry: Entry, ballot: Ballot): Certified {
    const { cabal } = this;
    const nonces = new Map(this.#accomplices.map((liar) => [liar, cabal.noncesOf(liar)]));
    const votes = [...nonces].map(([liar, own]) =>
      cabal.voteOf(liar, entry, ballot, own?.commitment ?? null),
    );
    return { lock: { entry, certificate: { ballot, votes } }, nonces };
  }

  async gatherVotes(
    entry: Entry,
    ballot: Ballot,
    voters = this.targets,
    justification: Certificate | null = null,
  ): Promise<Certified | undefined> {
    const subject = subjectOf(this.ledger.quorum, entry, ballot);
    const { lock, nonces } = this.ownVotes(entry, ballot);
    const votes: Vote[] = [...lock.certificate.votes];
    const proposal: Message = { type: 'propose', ballot, entry, justification };
    // The product's own threshold: the attack must go through if that is too low.
    const threshold = thresholdOf(this.ledger.roster.members.length);
    for await (const { voter, reply } of this.#ask(voters, proposal, ballot)) {
      if (reply.type !== 'vote') continue;
      const { nonceCommitment, signature } = reply;
      if (!verify(signature, voteStatement(subject, nonceCommitment), voter.key)) continue;
      if (votes.push({ member: voter.name, nonceCommitment, signature }) >= threshold) break;
    }
    if (votes.length < threshold) return undefined;
    return { lock: { entry, certificate: { ballot, votes } }, nonces };
  }

  /** Signs if it can, and tells nobody. Like any leader, it uses shards for this entry alone. */
  async gatherCommits(
    { lock, nonces }: Certified,
    voters = this.targets,
  ): Promise<Decision | undefined> {
    const { cabal } = this;
    const { quorum, roster } = this.ledger;
    const { entry, certificate } = lock;
    const { ballot } = certificate;
    const custody = custodyOf(roster.scheme);
    const signing = signingOf(roster, lock);
    const commits = this.#accomplices.map((liar) => cabal.commitOf(liar, entry, ballot));
    const shares = new Map<number, Hex>();
    for (const [liar, own] of nonces) {
      const holding = cabal.holdingOf(liar);
      const spare = own && { ...own, secret: own.secret.slice() };
      const share = signing && holding && custody.makeShare(signing, holding, spare);
      if (share) shares.set(holding.index, share);
    }
    const committed = commitStatement(subjectOf(quorum, entry, ballot));
    const hasCommitted = ({ member }: Vote): boolean =>
      commits.some((one) => one.member === member);
    for await (const { voter, reply } of this.#ask(voters, { type: 'certified', lock }, ballot)) {
      if (reply.type !== 'commit' || !verify(reply.signature, committed, voter.key)) continue;
      commits.push({ member: voter.name, signature: reply.signature });
      if (reply.share) shares.set(indexOfMember(roster, voter.name), reply.share);
      if (certificate.votes.every(hasCommitted)) break;
    }

    if (!signing) return undefined;
    const { signature } = await custody.combine(signing, shares);
    if (!signature) return undefined;
    cabal.world.trace.note(
      this.#leader.label,
      `secretly signs #${entry.height} in ${describeBallot(ballot)}`,
    );
    cabal.world.history.witness(entry, signature, roster);
    return { entry, ballot, commits, signature };
  }

  /** Both phases, in a new ballot. */
  async push(
    entry: Entry,
    justification: Certificate | null = null,
  ): Promise<Decision | undefined> {
    const certified = await this.gatherVotes(entry, this.nextBallot(), this.targets, justification);
    return certified && this.gatherCommits(certified);
  }

  reveal(decision: Decision, hosts: Host[]): void {
    this.send(hosts, { type: 'decided', decisions: [decision] });
  }

  send(hosts: Host[], message: Message): void {
    for (const { key } of hosts) this.cabal.world.network.send(this.#leader, { to: key, message });
  }

  /** Waits a moment for each voter's first reply in the ballot. */
  async *#ask(
    voters: Host[],
    message: Message,
    ballot: Ballot,
  ): AsyncGenerator<{ voter: Host; reply: Message }> {
    const { heard, world } = this.cabal;
    const awaited = new Map(voters.map((voter) => [voter.key, voter]));
    let read = heard.length;
    this.send(voters, message);
    for (let waitedMs = 0; awaited.size > 0 && waitedMs < waitMsMax; waitedMs += pollMs) {
      await world.scheduler.sleep(pollMs);
      for (const { from, message: reply } of heard.slice(read)) {
        const voter = awaited.get(from);
        if (!voter || !('height' in reply && 'ballot' in reply)) continue;
        if (describeBallot(reply.ballot) !== describeBallot(ballot)) continue;
        awaited.delete(from);
        yield { voter, reply };
      }
      read = heard.length;
    }
  }
}
