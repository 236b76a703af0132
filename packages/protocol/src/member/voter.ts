import { type Hex, QuorateError } from '@quorate/core';
import type { Nonces } from '@quorate/core/custody';
import type { Context } from '../context/context.js';
import { patienceMs } from '../context/timing.js';
import type { Refusal } from '../fields.js';
import { attemptsPerRound, isSameBallot, turnOf } from '../ledger/ballots.js';
import { checkCertificate } from '../ledger/certificates.js';
import { checkDateIsNow } from '../ledger/dates.js';
import { applyEntry } from '../ledger/ledger.js';
import { memberWithKey } from '../ledger/roster.js';
import {
  commitStatement,
  entryHashOf,
  requestIdOf,
  subjectOf,
  voteStatement,
} from '../ledger/statements.js';
import type { Ballot, Entry, Lock } from '../schemas/ledger.js';
import type { Message, MessageOf } from '../schemas/messages.js';
import type { Card } from '../schemas/roster.js';
import type { Checks } from './checks.js';
import type { Closer } from './closer.js';
import type { Peers } from './peers.js';
import type { Rounds } from './rounds.js';
import { signingOf } from './signing.js';

type Proposal = MessageOf<'propose'>;

interface Waiting {
  leader: Card;
  proposal: Proposal;
  isValid: boolean;
}

/** What was sent in the promised ballot. A leader that asks again gets the same, never a second. */
interface Sent {
  ballot: Ballot;
  entryHash: Hex;
  vote?: Message;
  commit?: Message;
  nonces?: Nonces | undefined;
}

/** Votes, locks and commits. Rule 1 rests on this class. */
export class Voter {
  readonly #context: Context;
  readonly #peers: Peers;
  readonly #rounds: Rounds;
  readonly #checks: Checks;
  readonly #closer: Closer;
  /** Each leader's latest proposal, while it waits for a height, a round or a check. */
  readonly #inbox = new Map<Hex, Waiting>();
  /** Leaders that held this member's promise to the end of a round, and finished nothing. */
  readonly #lapsed = new Set<string>();
  #sent: Sent | undefined;

  constructor(context: Context, peers: Peers, rounds: Rounds, checks: Checks, closer: Closer) {
    this.#context = context;
    this.#peers = peers;
    this.#rounds = rounds;
    this.#checks = checks;
    this.#closer = closer;
  }

  reset(): void {
    this.#lapsed.clear();
    this.#forgetSent();
    for (const key of this.#inbox.keys()) {
      if (!memberWithKey(this.#context.roster, key)) this.#inbox.delete(key);
    }
  }

  onPropose(leader: Card, proposal: Proposal): void {
    const { ballot } = proposal;
    if (ballot.leader !== leader.name) return;
    if (ballot.attempt >= attemptsPerRound(this.#context.roster)) return;
    this.#inbox.set(leader.identityKey, { leader, proposal, isValid: false });
  }

  /** Without this, a proposal would start its failed check again at once. */
  onCheckFailed(leader: Card, requestId: Hex, refusal: Refusal): void {
    const waiting = this.#inbox.get(leader.identityKey);
    if (!waiting || requestIdOf(waiting.proposal.entry.request) !== requestId) return;
    this.#inbox.delete(leader.identityKey);
    this.#refuse(leader, waiting.proposal, refusal);
  }

  advance(): void {
    for (const [key, waiting] of this.#inbox) {
      if (this.#consider(waiting) === 'done') this.#inbox.delete(key);
    }
  }

  #consider(waiting: Waiting): 'done' | 'later' {
    const context = this.#context;
    const { leader, proposal } = waiting;
    const { ballot, entry, justification } = proposal;
    const { height, promised } = context.voting;
    if (entry.height < height) return 'done';
    if (entry.height > height || ballot.round > this.#rounds.current) return 'later';

    if (promised && context.compare(ballot, promised) <= 0) {
      const superseded: Message = { type: 'superseded', height, ballot, by: promised };
      context.send(leader.identityKey, this.#sentIn(ballot, entry)?.vote ?? superseded);
      return 'done';
    }

    const isNewWork = !justification && entry.request.type !== 'close';
    if (isNewWork && this.#closer.mustRest(leader.name)) return 'later';
    const objection = context.objectionTo(() => {
      if (!waiting.isValid) this.#check(waiting);
      // Each time, since a liar could keep its proposal waiting for a proof as long as it likes.
      if (!justification) checkDateIsNow(context.ledger, entry, context.now.wallMs);
    });
    if (objection) return this.#refuse(leader, proposal, objection);
    waiting.isValid = true;

    // A certificate shows that more than f honest members checked the proof. Asking for it again
    // would let a dead leader, which took the proof with it, wedge the height.
    const verdict = justification ? 'passed' : this.#checks.verdictOn(leader, entry.request);
    if (verdict === 'running') return 'later';
    if (verdict !== 'passed') return this.#refuse(leader, proposal, verdict);

    // Even a proposal that comes too late shows that rounds must grow.
    this.#rounds.noteWork();
    this.#closer.onSoundProposal(leader.name, entry.request);
    // A round that is over is not voted in, or its leaders could disturb the present one.
    if (ballot.round < this.#rounds.current) return 'done';
    if (promised && promised.round < ballot.round) this.#lapsed.add(promised.leader);
    if (this.#isAnotherLeadersTurn(ballot)) return 'later';
    this.#vote(leader, proposal);
    return 'done';
  }

  #check({ leader, proposal: { ballot, entry, justification } }: Waiting): void {
    const { ledger, roster, environment } = this.#context;
    applyEntry(ledger, entry, environment.verify);
    if (justification) {
      const lock = { entry, certificate: justification };
      checkCertificate(ledger.quorum, roster, lock, environment.verify);
      if (this.#context.compare(justification.ballot, ballot) >= 0) {
        throw new QuorateError(
          'certificate-invalid',
          'The certificate is not from an earlier ballot.',
        );
      }
      return;
    }
    if (entry.proposer !== leader.name) {
      throw new QuorateError('entry-invalid', `${leader.name} proposed in another member's name.`);
    }
  }

  /** Gives a moment to a member that keeps losing heights, and to the rivals of a lapsed leader. */
  #isAnotherLeadersTurn({ round, leader }: Ballot): boolean {
    const { roster, voting } = this.#context;
    if (this.#rounds.elapsedMs >= patienceMs(roster, this.#rounds.strain)) return false;
    const first = roster.members.find(
      ({ name }) => turnOf(roster, voting.height, round, name) === 0,
    );
    if (!first || first.name === leader) return false;
    if (this.#lapsed.has(leader)) return true;
    return (
      this.#peers.isReachable(first) && this.#peers.statusOf(first.identityKey)?.waiting === true
    );
  }

  #vote(leader: Card, { ballot, entry, justification }: Proposal): void {
    const context = this.#context;
    const { height, lock } = context.voting;
    const subject = subjectOf(context.ledger.quorum, entry, ballot);

    // Promising even when locked freezes the lock, so the leader's next attempt can succeed.
    context.updateVoting({ promised: ballot });
    this.#forgetSent();
    if (lock && entryHashOf(lock.entry) !== subject.entryHash) {
      const isOverridden =
        justification && context.compare(justification.ballot, lock.certificate.ballot) > 0;
      if (!isOverridden) {
        const locked: Message = { type: 'locked', height, ballot, lock };
        this.#sent = { ballot, entryHash: subject.entryHash, vote: locked };
        context.send(leader.identityKey, locked);
        return;
      }
    }

    const { holding, environment } = context;
    const nonces = holding && context.custody.makeNonces(holding, environment.random);
    const nonceCommitment = nonces?.commitment ?? null;
    const signature = environment.identity.sign(voteStatement(subject, nonceCommitment));
    const vote: Message = {
      type: 'vote',
      height,
      ballot,
      entryHash: subject.entryHash,
      nonceCommitment,
      signature,
    };
    this.#sent = { ballot, entryHash: subject.entryHash, vote, nonces };
    context.send(leader.identityKey, vote);
  }

  onCertified(leader: Card, lock: Lock): void {
    const context = this.#context;
    const { entry, certificate } = lock;
    const { ballot } = certificate;
    const { height, promised } = context.voting;
    if (ballot.leader !== leader.name || entry.height !== height) return;
    if (promised && context.compare(ballot, promised) < 0) {
      context.send(leader.identityKey, { type: 'superseded', height, ballot, by: promised });
      return;
    }
    const earlier = this.#sentIn(ballot, entry);
    if (earlier?.commit) {
      context.send(leader.identityKey, earlier.commit);
      return;
    }

    const { ledger, roster, environment, holding } = context;
    const objection = context.objectionTo(() => {
      checkCertificate(ledger.quorum, roster, lock, environment.verify);
      applyEntry(ledger, entry, environment.verify);
    });
    if (objection) {
      context.blame(objection.code, leader.name, 'showed a false vote certificate');
      return;
    }

    // The share goes out with the lock, never with the vote: two leaders can both gather votes.
    context.updateVoting({ promised: ballot, lock });
    this.#rounds.enter(ballot.round);
    const signing = signingOf(roster, lock);
    const share =
      signing && holding && context.custody.makeShare(signing, holding, earlier?.nonces);
    const subject = subjectOf(ledger.quorum, entry, ballot);
    const signature = environment.identity.sign(commitStatement(subject));
    const commit: Message = { type: 'commit', height, ballot, signature, share: share ?? null };
    this.#forgetSent();
    this.#sent = { ballot, entryHash: subject.entryHash, commit };
    context.send(leader.identityKey, commit);
  }

  #sentIn(ballot: Ballot, entry: Entry): Sent | undefined {
    const sent = this.#sent;
    const isSame =
      sent && isSameBallot(sent.ballot, ballot) && sent.entryHash === entryHashOf(entry);
    return isSame ? sent : undefined;
  }

  #forgetSent(): void {
    this.#sent?.nonces?.secret.fill(0);
    this.#sent = undefined;
  }

  #refuse(leader: Card, { ballot, entry }: Proposal, refusal: Refusal): 'done' {
    this.#context.send(leader.identityKey, {
      type: 'refused',
      height: entry.height,
      ballot,
      refusal,
    });
    return 'done';
  }
}
