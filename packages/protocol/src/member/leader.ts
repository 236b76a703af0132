import type { Context } from '../context/context.js';
import { attemptsPerRound, isSameBallot, turnOf } from '../ledger/ballots.js';
import { checkCertificate } from '../ledger/certificates.js';
import { runOf } from '../ledger/runs.js';
import { stateHashOf } from '../ledger/state.js';
import type { Ballot, Lock } from '../schemas/ledger.js';
import type { MessageOf } from '../schemas/messages.js';
import type { Card } from '../schemas/roster.js';
import { Attempt } from './attempt.js';
import type { Suspects } from './commits.js';
import { type Candidate, composeRun } from './compose-run.js';
import type { Intake } from './intake.js';
import type { Rounds } from './rounds.js';

type BallotReply = MessageOf<'vote' | 'commit' | 'superseded' | 'locked' | 'refused'>;

/** After so many rounds at one height, requests go alone, so that none depends on another's check. */
const roundsForRuns = 3;

/** Decides when to open a ballot and for which entries. */
export class Leader {
  readonly #context: Context;
  readonly #rounds: Rounds;
  readonly #intake: Intake;
  readonly #suspects: Suspects = new Map();
  #attempt: Attempt | undefined;
  /** The latest certificate seen at this height. Its run is finished before any other. */
  #lock: Lock | undefined;

  constructor(context: Context, rounds: Rounds, intake: Intake) {
    this.#context = context;
    this.#rounds = rounds;
    this.#intake = intake;
  }

  reset(): void {
    this.#attempt = undefined;
    this.#lock = undefined;
  }

  async onReply(voter: Card, reply: BallotReply): Promise<void> {
    const attempt = this.#attempt;
    const { height } = this.#context.voting;
    if (!attempt || reply.height !== height || !isSameBallot(reply.ballot, attempt.ballot)) return;
    switch (reply.type) {
      case 'vote':
        return attempt.onVote(voter, reply);
      case 'commit':
        return attempt.onCommit(voter, reply);
      case 'locked':
        return this.#onLocked(attempt, voter, reply.lock);
      case 'refused':
        return this.#intake.noteObjection(voter.name, reply.refusal);
      case 'superseded':
        // It cannot be checked, so it must not stop the attempt; this member's own promise does.
        return attempt.noteAnswer(voter.name);
    }
  }

  #onLocked(attempt: Attempt, voter: Card, lock: Lock): void {
    const context = this.#context;
    const { ledger, roster, environment, voting } = context;
    if (attempt.lock || attempt.lockedOut.has(voter.name)) return;
    attempt.noteAnswer(voter.name);
    attempt.lockedOut.add(voter.name);
    const objection = context.objectionTo(() =>
      checkCertificate(ledger.quorum, roster, lock, environment.verify),
    );
    if (objection || lock.entry.height !== voting.height) {
      context.blame('certificate-invalid', voter.name, 'showed a false lock');
    } else {
      this.#learn(lock);
    }
  }

  #learn(lock: Lock | null | undefined): void {
    if (!lock) return;
    const known = this.#lock?.certificate.ballot;
    if (!known || this.#context.compare(lock.certificate.ballot, known) > 0) this.#lock = lock;
  }

  advance(self: Card): void {
    this.#learn(this.#context.voting.lock);
    this.#attempt?.advance();
    if (this.#attempt && this.#isOver(this.#attempt)) {
      this.#learn(this.#attempt.lock);
      this.#attempt = undefined;
    }
    if (!this.#attempt) this.#open(self);
  }

  #isOver(attempt: Attempt): boolean {
    const context = this.#context;
    if (attempt.ballot.round < this.#rounds.current || this.#isOutbid(attempt.ballot)) return true;
    if (attempt.lock) {
      if (attempt.isOverdue) attempt.suspectStragglers();
      return attempt.isOverdue;
    }
    // Up to f liars must not use up the attempts by showing one old lock after another.
    const isBlocked = attempt.lockedOut.size > context.roster.members.length - context.threshold;
    const knowsLaterLock = this.#lock && this.#lock.certificate !== attempt.justification;
    return knowsLaterLock === true && (isBlocked || attempt.isOverdue);
  }

  #isOutbid(ballot: Ballot): boolean {
    const { promised } = this.#context.voting;
    return promised !== null && this.#context.compare(promised, ballot) > 0;
  }

  /**
   * A snapshot that is due goes first, until it has failed some rounds. Every member sees that it
   * is due, so of those with nothing else to propose, only the first in turn does.
   */
  #snapshotBefore(waiting: Candidate | undefined, self: Card): Candidate | undefined {
    const { ledger, isSnapshotDue } = this.#context;
    if (!isSnapshotDue) return undefined;
    const round = this.#rounds.current;
    const goesFirst = waiting ? round < roundsForRuns : turnOf(ledger, round, self.name) === 0;
    if (!goesFirst) return undefined;
    return { request: { type: 'snapshot', stateHash: stateHashOf(ledger) }, preparedBy: new Set() };
  }

  #open(self: Card): void {
    const context = this.#context;
    const { ready } = this.#intake;
    const round = this.#rounds.current;
    const lock = this.#lock;
    // Taking turns among the requests keeps one that the voters refuse from blocking the rest.
    const inTurn = ready[round % Math.max(ready.length, 1)];
    const first = this.#snapshotBefore(inTurn, self) ?? inTurn;
    const isUnfinished =
      lock &&
      (lock.certificate.ballot.round < round || lock.certificate.ballot.leader === self.name);
    if (!first && !isUnfinished) return;

    const used = [context.voting.opened, context.voting.promised].map((earlier) =>
      earlier?.round === round && earlier.leader === self.name ? earlier.attempt + 1 : 0,
    );
    const ballot = { round, leader: self.name, attempt: Math.max(...used) };
    if (ballot.attempt >= attemptsPerRound(context.roster) || this.#isOutbid(ballot)) return;
    if (lock && context.compare(lock.certificate.ballot, ballot) >= 0) return;

    const prepared = round < roundsForRuns ? this.#intake.prepared : [];
    // The voters would wait too, but only after each had checked a run that is likely to lose.
    if (!lock && prepared.length > 1 && this.#rounds.isAnothersTurn(self.name)) return;
    const choice = { ready, prepared, isCautious: round > 0 };
    const run = lock
      ? runOf(lock.entry, lock.following)
      : first && composeRun(context, self.name, { first, ...choice });
    if (!run) return;
    const justification = lock?.certificate ?? null;
    // Were a ballot led twice, honest replies to the first time would look forged in the second.
    context.updateVoting({ opened: ballot });
    this.#rounds.allowFor(run);
    this.#intake.onProposed(run);
    const proposal = { ballot, run, justification };
    this.#attempt = new Attempt(context, this.#suspects, proposal, this.#rounds);
    this.#attempt.advance();
  }
}
