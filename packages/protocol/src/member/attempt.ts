import type { Context } from '../context/context.js';
import { runWorkMs, timing } from '../context/timing.js';
import { hasNoncesFor } from '../ledger/certificates.js';
import { lengthOf } from '../ledger/runs.js';
import {
  nonceCommitmentsIn,
  type Subject,
  signedNoncesOf,
  subjectOfRun,
  votedNoncesOf,
  voteStatement,
} from '../ledger/statements.js';
import type { Ballot, Certificate, Decision, Lock, Run, Vote } from '../schemas/ledger.js';
import type { Message, MessageOf } from '../schemas/messages.js';
import type { Card } from '../schemas/roster.js';
import { newcomersIn } from './checks.js';
import { Commits, type Suspects } from './commits.js';
import type { Rounds } from './rounds.js';

interface Proposal {
  ballot: Ballot;
  run: Run;
  justification: Certificate | null;
}

/** One ballot as its leader sees it: gather votes, gather commits and shares, sign. */
export class Attempt {
  readonly ballot: Ballot;
  readonly justification: Certificate | null;
  /** Members that are locked on another run. */
  readonly lockedOut = new Set<string>();
  readonly #context: Context;
  readonly #suspects: Suspects;
  readonly #rounds: Rounds;
  readonly #run: Run;
  readonly #subject: Subject;
  readonly #votes = new Map<string, Vote>();
  /** Members that need not be asked again in this phase. */
  readonly #answered = new Set<string>();
  #commits: Commits | undefined;
  /** Patience starts when this member has done the work that it asks of the others. */
  #isCommitting = false;
  #isDecided = false;
  #phaseStartedAt: number;
  #sentAt = Number.NEGATIVE_INFINITY;

  constructor(
    context: Context,
    suspects: Suspects,
    { ballot, run, justification }: Proposal,
    rounds: Rounds,
  ) {
    this.#context = context;
    this.#suspects = suspects;
    this.ballot = ballot;
    this.justification = justification;
    this.#rounds = rounds;
    this.#run = run;
    this.#subject = subjectOfRun(context.ledger.quorum, run, ballot);
    this.#phaseStartedAt = context.now.steadyMs;
  }

  /** Set once a threshold has voted. */
  get lock(): Lock | undefined {
    return this.#commits?.lock;
  }

  get isOverdue(): boolean {
    if (this.#isDecided || this.#isCommitting) return false;
    return this.#context.since(this.#phaseStartedAt) >= this.#rounds.patienceMs;
  }

  noteAnswer(member: string): void {
    this.#answered.add(member);
  }

  onVote({ name, identityKey }: Card, vote: MessageOf<'vote'>): void {
    if (this.lock || this.#answered.has(name)) return;
    const context = this.#context;
    const { signature } = vote;
    const signed = voteStatement(this.#subject, signedNoncesOf(vote));
    const commitments = nonceCommitmentsIn(vote);
    this.#answered.add(name);
    if (
      !context.environment.verify(signature, signed, identityKey) ||
      !hasNoncesFor(this.#run, vote) ||
      !commitments.every((commitment) => context.custody.isNonceCommitment(commitment))
    ) {
      context.blame('certificate-invalid', name, 'sent an invalid vote');
      return;
    }
    // A member without a shard cannot help to sign, and so counts as a fault.
    if (context.roster.key && commitments.length === 0) return;
    this.#votes.set(name, { member: name, ...votedNoncesOf(commitments), signature });
  }

  async onCommit(member: Card, commit: MessageOf<'commit'>): Promise<void> {
    if (!this.#commits || this.#isDecided) return;
    this.#answered.add(member.name);
    if (this.#isCommitting && member.identityKey === this.#context.ownKey) {
      this.#isCommitting = false;
      this.#phaseStartedAt = this.#context.now.steadyMs;
    }
    const decisions = await this.#commits.add(member, commit);
    if (decisions) this.#decide(decisions);
  }

  #decide(decisions: Decision[]): void {
    const context = this.#context;
    const { request } = this.#run.entry;
    const isNew = ({ identityKey }: Card): boolean =>
      context.roster.members.every((member) => member.identityKey !== identityKey);
    // A newcomer cannot take its shard before it knows of the ceremony, nor vote before the install.
    const newcomers =
      request.type === 'install' ? request.roster.members.filter(isNew) : newcomersIn(request);
    this.#isDecided = true;
    context.sendToEach([...context.roster.members, ...newcomers], { type: 'decided', decisions });
  }

  /** Names the signers whose shares never came, so that the next attempt does without them. */
  suspectStragglers(): void {
    const context = this.#context;
    for (const member of this.#commits?.stragglers ?? []) {
      this.#suspects.set(member, context.now.steadyMs);
      // It may have promised a higher ballot since, or restarted and lost its nonces.
      if (this.#answered.has(member)) continue;
      context.blame('member-silent', member, 'voted, and then sent no share');
    }
  }

  advance(): void {
    const context = this.#context;
    if (this.#isDecided) return;
    if (!this.lock) this.#certify();
    const graceMs = timing.resendMs + runWorkMs(context, lengthOf(this.#run));
    if (!context.isUnanswered(this.#sentAt, graceMs)) return;
    this.#sentAt = context.now.steadyMs;
    const { ballot, justification, lock } = this;
    const message: Message = lock
      ? { type: 'certified', lock }
      : { type: 'propose', ballot, ...this.#run, justification };
    const silent = context.roster.members.filter(({ name }) => !this.#answered.has(name));
    context.sendToEach(silent, message);
  }

  #certify(): void {
    const { threshold, roster } = this.#context;
    if (this.#votes.size < threshold) return;
    const suspectedAt = ({ member }: Vote): number =>
      this.#suspects.get(member) ?? Number.MIN_SAFE_INTEGER;
    const votes = [...this.#votes.values()]
      .sort((left, right) => suspectedAt(left) - suspectedAt(right))
      .slice(0, threshold);
    const mayDoBetter =
      votes.some(({ member }) => this.#suspects.has(member)) &&
      this.#answered.size < roster.members.length;
    if (mayDoBetter && !this.isOverdue) return;

    const lock = { ...this.#run, certificate: { ballot: this.ballot, votes } };
    this.#commits = new Commits(this.#context, this.#suspects, lock);
    this.#answered.clear();
    this.#isCommitting = true;
    this.#sentAt = Number.NEGATIVE_INFINITY;
  }
}
