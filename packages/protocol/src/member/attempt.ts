import type { Hex } from '@quorate/core';
import type { Context } from '../context/context.js';
import { patienceMs, timing } from '../context/timing.js';
import { refusalOf } from '../fields.js';
import { indexOfMember } from '../ledger/roster.js';
import { commitStatement, type Subject, subjectOf, voteStatement } from '../ledger/statements.js';
import type { Ballot, Certificate, Decision, Entry, Lock, Vote } from '../schemas/ledger.js';
import type { Message, MessageOf } from '../schemas/messages.js';
import type { Card } from '../schemas/roster.js';
import { newcomersIn } from './checks.js';
import { signingOf } from './signing.js';

/** When each member last failed to deliver a share. The longest ago is trusted first. */
export type Suspects = Map<string, number>;

/** One ballot as its leader sees it: gather votes, gather commits and shares, sign. */
export class Attempt {
  readonly ballot: Ballot;
  readonly justification: Certificate | null;
  /** Members that are locked on another entry. */
  readonly lockedOut = new Set<string>();
  readonly #context: Context;
  readonly #suspects: Suspects;
  readonly #entry: Entry;
  readonly #subject: Subject;
  readonly #patienceMs: number;
  readonly #votes = new Map<string, Vote>();
  readonly #commits = new Map<string, Hex>();
  readonly #shares = new Map<number, Hex>();
  /** Members that need not be asked again in this phase. */
  readonly #answered = new Set<string>();
  readonly #cheaters = new Set<string>();
  #lock: Lock | undefined;
  #isDecided = false;
  #phaseStartedAt: number;
  #sentAt = Number.NEGATIVE_INFINITY;

  constructor(
    context: Context,
    suspects: Suspects,
    { ballot, entry, justification }: Omit<MessageOf<'propose'>, 'type'>,
    strain: number,
  ) {
    this.#context = context;
    this.#suspects = suspects;
    this.ballot = ballot;
    this.justification = justification;
    this.#entry = entry;
    this.#patienceMs = patienceMs(context.roster, strain);
    this.#subject = subjectOf(context.ledger.quorum, entry, ballot);
    this.#phaseStartedAt = context.now.steadyMs;
  }

  /** Set once a threshold has voted. */
  get lock(): Lock | undefined {
    return this.#lock;
  }

  get isOverdue(): boolean {
    return !this.#isDecided && this.#context.since(this.#phaseStartedAt) >= this.#patienceMs;
  }

  noteAnswer(member: string): void {
    this.#answered.add(member);
  }

  onVote({ name, identityKey }: Card, { nonceCommitment, signature }: MessageOf<'vote'>): void {
    if (this.#lock || this.#answered.has(name)) return;
    const context = this.#context;
    const signed = voteStatement(this.#subject, nonceCommitment);
    this.#answered.add(name);
    if (
      !context.environment.verify(signature, signed, identityKey) ||
      (nonceCommitment !== null && !context.custody.isNonceCommitment(nonceCommitment))
    ) {
      context.blame('certificate-invalid', name, 'sent an invalid vote');
      return;
    }
    // A member without a shard cannot help to sign, and so counts as a fault.
    if (context.roster.key && nonceCommitment === null) return;
    this.#votes.set(name, { member: name, nonceCommitment, signature });
  }

  async onCommit({ name, identityKey }: Card, commit: MessageOf<'commit'>): Promise<void> {
    if (!this.#lock || this.#isDecided || this.#commits.has(name)) return;
    const context = this.#context;
    this.#answered.add(name);
    if (
      !context.environment.verify(commit.signature, commitStatement(this.#subject), identityKey)
    ) {
      context.blame('certificate-invalid', name, 'sent an invalid commit');
      return;
    }
    this.#commits.set(name, commit.signature);
    if (commit.share !== null) this.#shares.set(indexOfMember(context.roster, name), commit.share);
    if (this.#commits.size < context.threshold) return;

    const signature = await this.#sign(this.#lock);
    if (signature === undefined) return;
    const commits = [...this.#commits].map(([member, signature]) => ({ member, signature }));
    this.#decide({ entry: this.#entry, ballot: this.ballot, commits, signature });
  }

  /** Null where there is no key to sign with; undefined while shares are missing. */
  async #sign(lock: Lock): Promise<Hex | null | undefined> {
    const context = this.#context;
    const signing = signingOf(context.roster, lock);
    if (!signing) return null;
    if (this.#shares.size < context.threshold) return undefined;
    try {
      const { signature, invalid } = await context.custody.combine(signing, this.#shares);
      for (const [index, { name }] of context.roster.members.entries()) {
        if (invalid.includes(index)) this.#rejectShare(index, name);
        else if (signature && this.#shares.has(index)) this.#suspects.delete(name);
      }
      return signature;
    } catch (error) {
      context.output.notices.push({ type: 'fault', refusal: refusalOf(error) });
      return undefined;
    }
  }

  #rejectShare(index: number, name: string): void {
    this.#shares.delete(index);
    this.#cheaters.add(name);
    this.#suspects.set(name, this.#context.now.steadyMs);
    this.#context.blame('share-invalid', name, 'sent a bad shard or signature share');
  }

  #decide(decision: Decision): void {
    const context = this.#context;
    const { request } = decision.entry;
    const isNew = ({ identityKey }: Card): boolean =>
      context.roster.members.every((member) => member.identityKey !== identityKey);
    // A newcomer cannot take its shard before it knows of the ceremony, nor vote before the install.
    const newcomers =
      request.type === 'install' ? request.roster.members.filter(isNew) : newcomersIn(request);
    this.#isDecided = true;
    const decided: Message = { type: 'decided', decisions: [decision] };
    context.sendToEach([...context.roster.members, ...newcomers], decided);
  }

  /** Names the signers whose shares never came, so that the next attempt does without them. */
  suspectStragglers(): void {
    const context = this.#context;
    for (const { member } of this.#lock?.certificate.votes ?? []) {
      const hasDelivered = context.roster.key
        ? this.#shares.has(indexOfMember(context.roster, member))
        : this.#commits.has(member);
      if (hasDelivered || this.#cheaters.has(member)) continue;
      this.#suspects.set(member, context.now.steadyMs);
      // It may have promised a higher ballot since, or restarted and lost its nonces.
      if (this.#answered.has(member)) continue;
      context.blame('member-silent', member, 'voted, and then sent no share');
    }
  }

  advance(): void {
    const context = this.#context;
    if (this.#isDecided) return;
    if (!this.#lock) this.#certify();
    if (context.since(this.#sentAt) < timing.resendMs) return;
    this.#sentAt = context.now.steadyMs;
    const { ballot, justification } = this;
    const message: Message = this.#lock
      ? { type: 'certified', lock: this.#lock }
      : { type: 'propose', ballot, entry: this.#entry, justification };
    const silent = context.roster.members.filter(({ name }) => !this.#answered.has(name));
    context.sendToEach(silent, message);
  }

  #certify(): void {
    const { threshold, roster, now } = this.#context;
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

    this.#lock = { entry: this.#entry, certificate: { ballot: this.ballot, votes } };
    this.#answered.clear();
    this.#phaseStartedAt = now.steadyMs;
    this.#sentAt = Number.NEGATIVE_INFINITY;
  }
}
