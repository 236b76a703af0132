import type { Hex } from '@quorate/core';
import { custodyOf, type Nonces } from '@quorate/core/custody';
import {
  applyDecision,
  type Ballot,
  type Certificate,
  type Decision,
  type Entry,
  type EntryCommit,
  entryHashOf,
  type Ledger,
  type Lock,
  type Message,
  type Request,
  type Run,
  type Stored,
  thresholdOf,
  type Vote,
} from '@quorate/protocol';
import { nextEntry } from '../../../packages/protocol/src/ledger/ledger.js';
import { indexOfMember } from '../../../packages/protocol/src/ledger/roster.js';
import {
  ballotAt,
  entriesOf,
  lengthOf,
  runOf,
} from '../../../packages/protocol/src/ledger/runs.js';
import {
  commitStatement,
  signedNoncesOf,
  subjectOf,
  subjectOfRun,
  voteStatement,
} from '../../../packages/protocol/src/ledger/statements.js';
import { signingsOf } from '../../../packages/protocol/src/member/signing.js';
import type { Host } from '../world/host.js';
import { verify } from '../world/identities.js';
import { describeBallot } from '../world/trace.js';
import type { Cabal } from './cabal.js';

const pollMs = 20;
const waitMsMax = 240;

/** A certificate, with the nonces that the liars put in it. */
export interface Certified {
  lock: Lock;
  nonces: Map<Host, Nonces[]>;
}

function asRun(proposed: Entry | Run): Run {
  return 'entry' in proposed ? runOf(proposed.entry, proposed.following) : runOf(proposed);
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

  constructor(
    cabal: Cabal,
    leader: Host,
    { ledger, voting }: Pick<Stored, 'ledger' | 'voting'> = leader.disk,
  ) {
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

  /** The height after these decisions, whether or not they are a whole run. */
  after(decisions: Decision[]): Siege {
    const ledger = decisions.reduce((last, next) => applyDecision(last, next, verify), this.ledger);
    return new Siege(this.cabal, this.#leader, { ledger, voting: undefined });
  }

  nextBallot(): Ballot {
    return { round: this.#round, leader: this.#leader.name, attempt: this.#attempt++ };
  }

  entryFor(request: Request, skewMs = 0): Entry {
    return nextEntry(this.ledger, this.#leader.name, request, this.cabal.world.wallMs + skewMs);
  }

  runFrom(entry: Entry, requests: Request[]): Run {
    const following: Entry[] = [];
    for (const request of requests) {
      const last = following.at(-1) ?? entry;
      following.push({ ...entry, height: last.height + 1, parent: entryHashOf(last), request });
    }
    return runOf(entry, following);
  }

  /** The liars' own votes, whether or not they make a threshold. */
  ownVotes(proposed: Entry | Run, ballot: Ballot): Certified {
    const { cabal } = this;
    const run = asRun(proposed);
    const nonces = new Map(this.#accomplices.map((liar) => [liar, cabal.noncesOf(liar, run)]));
    const votes = [...nonces].map(([liar, own]) =>
      cabal.voteOf(
        liar,
        run,
        ballot,
        own.map(({ commitment }) => commitment),
      ),
    );
    return { lock: { ...run, certificate: { ballot, votes } }, nonces };
  }

  async gatherVotes(
    proposed: Entry | Run,
    ballot: Ballot,
    voters = this.targets,
    justification: Certificate | null = null,
  ): Promise<Certified | undefined> {
    const run = asRun(proposed);
    const subject = subjectOfRun(this.ledger.quorum, run, ballot);
    const { lock, nonces } = this.ownVotes(run, ballot);
    const votes: Vote[] = [...lock.certificate.votes];
    const proposal: Message = { type: 'propose', ballot, ...run, justification };
    // The product's own threshold: the attack must go through if that is too low.
    const threshold = thresholdOf(this.ledger.roster.members.length);
    for await (const { voter, reply } of this.#ask(voters, proposal, ballot)) {
      if (reply.type !== 'vote') continue;
      const { nonceCommitment, followingNonces, signature } = reply;
      if (!verify(signature, voteStatement(subject, signedNoncesOf(reply)), voter.key)) continue;
      const voted = { nonceCommitment, ...(followingNonces && { followingNonces }) };
      if (votes.push({ member: voter.name, ...voted, signature }) >= threshold) break;
    }
    if (votes.length < threshold) return undefined;
    return { lock: { ...run, certificate: { ballot, votes } }, nonces };
  }

  /** Signs if it can, and tells nobody. Like any leader, it uses shards for these entries alone. */
  async gatherCommits(
    certified: Certified,
    voters = this.targets,
  ): Promise<Decision[] | undefined> {
    const { lock } = certified;
    const { ballot, votes } = lock.certificate;
    const replies = new Map<Host, EntryCommit[]>();
    const isAwaited = ({ member }: Vote): boolean =>
      ![...replies.keys(), ...this.#accomplices].some(({ name }) => name === member);
    for await (const { voter, reply } of this.#ask(voters, { type: 'certified', lock }, ballot)) {
      if (reply.type === 'commit') replies.set(voter, [reply, ...(reply.following ?? [])]);
      if (!votes.some(isAwaited)) break;
    }
    const decisions: Decision[] = [];
    for (const [index, entry] of entriesOf(lock).entries()) {
      const decision = await this.#sign(certified, entry, index, replies);
      if (!decision) return undefined;
      decisions.push(decision);
    }
    const place = `#${lock.entry.height} in ${describeBallot(ballot)}`;
    this.cabal.world.trace.note(this.#leader.label, `secretly signs ${place}`);
    return decisions;
  }

  async #sign(
    { lock, nonces }: Certified,
    entry: Entry,
    index: number,
    replies: Map<Host, EntryCommit[]>,
  ): Promise<Decision | undefined> {
    const { cabal } = this;
    const { quorum, roster } = this.ledger;
    const custody = custodyOf(roster.scheme);
    const signing = signingsOf(roster, lock)[index];
    if (!signing) return undefined;
    const ballot = ballotAt(lock.certificate.ballot, index, lengthOf(lock));
    const commits = this.#accomplices.map((liar) => cabal.commitOf(liar, entry, ballot));
    const shares = new Map<number, Hex>();
    for (const [liar, { [index]: own }] of nonces) {
      const holding = cabal.holdingOf(liar);
      const spare = own && { ...own, secret: own.secret.slice() };
      const share = holding && custody.makeShare(signing, holding, spare);
      if (share) shares.set(holding.index, share);
    }
    const committed = commitStatement(subjectOf(quorum, entry, ballot));
    for (const [voter, { [index]: part }] of replies) {
      if (!part || !verify(part.signature, committed, voter.key)) continue;
      commits.push({ member: voter.name, signature: part.signature });
      if (part.share) shares.set(indexOfMember(roster, voter.name), part.share);
    }
    const { signature } = await custody.combine(signing, shares);
    if (!signature) return undefined;
    cabal.world.history.witness(entry, signature, roster);
    return { entry, ballot, commits, signature };
  }

  /** Both phases, in a new ballot. */
  async push(
    proposed: Entry | Run,
    justification: Certificate | null = null,
  ): Promise<Decision[] | undefined> {
    const certified = await this.gatherVotes(
      proposed,
      this.nextBallot(),
      this.targets,
      justification,
    );
    return certified && this.gatherCommits(certified);
  }

  reveal(decisions: Decision[], hosts: Host[]): void {
    this.send(hosts, { type: 'decided', decisions });
  }

  /** Shows each signed run to some members or to none, and returns how many there are. */
  revealToFew(outcomes: (Decision[] | undefined)[]): number {
    const { dice } = this.cabal;
    const signed = outcomes.filter((run) => run !== undefined);
    for (const run of signed) this.reveal(run, dice.sample(this.targets, dice.between(0, 2)));
    return signed.length;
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
