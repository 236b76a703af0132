import { type Hex, QuorateError } from '@quorate/core';
import type { Nonces } from '@quorate/core/custody';
import type { Context } from '../context/context.js';
import { timing } from '../context/timing.js';
import type { Refusal } from '../fields.js';
import { attemptsPerRound, isSameBallot } from '../ledger/ballots.js';
import { checkCertificate } from '../ledger/certificates.js';
import { checkDateIsNow } from '../ledger/dates.js';
import { checkRun } from '../ledger/ledger.js';
import { memberWithKey } from '../ledger/roster.js';
import { ballotAt, entriesOf, lastEntryOf, lengthOf } from '../ledger/runs.js';
import {
  commitStatement,
  entryHashOf,
  requestIdOf,
  signedNoncesOf,
  subjectOf,
  subjectOfRun,
  votedNoncesOf,
  voteStatement,
} from '../ledger/statements.js';
import type { Ballot, Entry, Lock, Run } from '../schemas/ledger.js';
import type { EntryCommit, Message, MessageOf } from '../schemas/messages.js';
import type { Request } from '../schemas/requests.js';
import type { Card } from '../schemas/roster.js';
import type { Checks, Verdict } from './checks.js';
import type { Closer } from './closer.js';
import type { Rounds } from './rounds.js';
import { signingsOf } from './signing.js';

type Proposal = MessageOf<'propose'>;

interface Waiting {
  leader: Card;
  proposal: Proposal;
  isValid: boolean;
  /** The requests whose slow checks this member has yet to see passed. */
  unchecked: Set<Request>;
}

/** What was sent in the promised ballot. A leader that asks again gets the same, never a second. */
interface Sent {
  ballot: Ballot;
  entryHash: Hex;
  vote?: Message;
  commit?: Message;
  /** One for each entry. */
  nonces?: Nonces[];
}

function isChange({ entry }: Run): boolean {
  return entry.request.type === 'change';
}

function hashOf(run: Run): Hex {
  return entryHashOf(lastEntryOf(run));
}

/** Votes, locks and commits. Rule 1 rests on this class. */
export class Voter {
  readonly #context: Context;
  readonly #rounds: Rounds;
  readonly #checks: Checks;
  readonly #closer: Closer;
  /** Each leader's latest proposal, while it waits for a height, a round or a check. */
  readonly #inbox = new Map<Hex, Waiting>();
  /** Leaders that held this member's promise to the end of a round, and finished nothing. */
  readonly #lapsed = new Set<string>();
  #sent: Sent | undefined;
  #lockShownAt = Number.NEGATIVE_INFINITY;

  constructor(context: Context, rounds: Rounds, checks: Checks, closer: Closer) {
    this.#context = context;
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
    // A certificate shows that more than f honest members checked the proofs. Asking for them again
    // would let a dead leader, which took the proofs with it, wedge the height.
    const toCheck = proposal.justification ? [] : entriesOf(proposal);
    const unchecked = new Set(toCheck.map(({ request }) => request));
    this.#inbox.set(leader.identityKey, { leader, proposal, isValid: false, unchecked });
  }

  /** Without this, a proposal would start its failed check again at once. */
  onCheckFailed(leader: Card, requestId: Hex, refusal: Refusal): void {
    const waiting = this.#inbox.get(leader.identityKey);
    if (!waiting || ![...waiting.unchecked].map(requestIdOf).includes(requestId)) return;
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
      this.#answerAgain(leader, this.#sentIn(ballot, proposal)?.vote ?? superseded);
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

    const verdict = this.#verdictOn(waiting);
    if (verdict === 'running') return 'later';
    if (verdict !== 'passed') return this.#refuse(leader, proposal, verdict);

    // Even a proposal that comes too late shows that rounds must grow.
    this.#rounds.noteWork();
    this.#closer.onSoundProposal(leader.name, entry.request);
    // A round that is over is not voted in, or its leaders could disturb the present one.
    if (ballot.round < this.#rounds.current) return 'done';
    if (promised && promised.round < ballot.round) this.#lapsed.add(promised.leader);
    if (this.#rounds.isAnothersTurn(leader.name, this.#lapsed.has(leader.name))) return 'later';
    this.#vote(leader, proposal);
    return 'done';
  }

  /** A locked run or change may be long, and a short proposal must not draw it time after time. */
  #answerAgain(leader: Card, reply: Message): void {
    const context = this.#context;
    if (reply.type === 'locked' && (reply.lock.following || isChange(reply.lock))) {
      if (context.since(this.#lockShownAt) < timing.resendMs) return;
      this.#lockShownAt = context.now.steadyMs;
    }
    context.send(leader.identityKey, reply);
  }

  #verdictOn({ leader, unchecked }: Waiting): Verdict {
    for (const request of unchecked) {
      const verdict = this.#checks.verdictOn(leader, request);
      if (verdict === 'passed') unchecked.delete(request);
      else if (verdict !== 'running') return verdict;
    }
    return unchecked.size > 0 ? 'running' : 'passed';
  }

  #check({ leader, proposal }: Waiting): void {
    const { ballot, entry, following, justification } = proposal;
    const { ledger, roster, environment } = this.#context;
    checkRun(ledger, proposal, environment.verify);
    if (justification) {
      const lock = { entry, following, certificate: justification };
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

  #vote(leader: Card, proposal: Proposal): void {
    const context = this.#context;
    const { ballot, justification } = proposal;
    const { height, lock } = context.voting;
    const subject = subjectOfRun(context.ledger.quorum, proposal, ballot);

    // Promising even when locked freezes the lock, so the leader's next attempt can succeed.
    context.updateVoting({ promised: ballot });
    this.#forgetSent();
    if (lock && hashOf(lock) !== subject.entryHash) {
      const isOverridden =
        justification && context.compare(justification.ballot, lock.certificate.ballot) > 0;
      if (!isOverridden) {
        const locked: Message = { type: 'locked', height, ballot, lock };
        this.#sent = { ballot, entryHash: subject.entryHash, vote: locked };
        context.send(leader.identityKey, locked);
        return;
      }
    }

    this.#rounds.allowFor(proposal);
    const { holding, environment } = context;
    const nonces = holding
      ? entriesOf(proposal).map(() => context.custody.makeNonces(holding, environment.random))
      : [];
    const voted = votedNoncesOf(nonces.map(({ commitment }) => commitment));
    const signature = environment.identity.sign(voteStatement(subject, signedNoncesOf(voted)));
    const vote: Message = {
      type: 'vote',
      height,
      ballot,
      entryHash: subject.entryHash,
      ...voted,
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
    const earlier = this.#sentIn(ballot, lock);
    if (earlier?.commit) {
      context.send(leader.identityKey, earlier.commit);
      return;
    }

    const { ledger, roster, environment } = context;
    const objection = context.objectionTo(() => {
      checkCertificate(ledger.quorum, roster, lock, environment.verify);
      checkRun(ledger, lock, environment.verify);
    });
    if (objection) {
      context.blame(objection.code, leader.name, 'showed a false vote certificate');
      return;
    }

    // The share goes out with the lock, never with the vote: two leaders can both gather votes.
    context.updateVoting({ promised: ballot, lock });
    this.#rounds.enter(ballot.round);
    this.#rounds.allowFor(lock);
    const commit = this.#commitTo(lock, earlier?.nonces ?? []);
    this.#forgetSent();
    this.#sent = { ballot, entryHash: hashOf(lock), commit };
    context.send(leader.identityKey, commit);
  }

  #commitTo(lock: Lock, nonces: Nonces[]): Message {
    const { ledger, roster, environment, holding, custody } = this.#context;
    const { ballot } = lock.certificate;
    const signings = signingsOf(roster, lock);
    const commitAt = (entry: Entry, index: number): EntryCommit => {
      const signing = signings[index];
      const share = signing && holding && custody.makeShare(signing, holding, nonces[index]);
      const subject = subjectOf(ledger.quorum, entry, ballotAt(ballot, index, lengthOf(lock)));
      const signature = environment.identity.sign(commitStatement(subject));
      return { signature, share: share ?? null };
    };
    const first = commitAt(lock.entry, 0);
    const following = lock.following?.map((entry, index) => commitAt(entry, index + 1));
    const { height } = lock.entry;
    return { type: 'commit', height, ballot, ...first, ...(following && { following }) };
  }

  #sentIn(ballot: Ballot, run: Run): Sent | undefined {
    const sent = this.#sent;
    const isSame = sent && isSameBallot(sent.ballot, ballot) && sent.entryHash === hashOf(run);
    return isSame ? sent : undefined;
  }

  #forgetSent(): void {
    for (const { secret } of this.#sent?.nonces ?? []) secret.fill(0);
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
