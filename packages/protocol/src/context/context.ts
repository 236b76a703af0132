import { type ErrorCode, fromHex, type Hex, isOwnFailure, QuorateError } from '@quorate/core';
import { type Custody, custodyOf, type Holding } from '@quorate/core/custody';
import { type Refusal, refusalOf } from '../fields.js';
import { indexKeysOf } from '../ledger/archive.js';
import { compareBallots } from '../ledger/ballots.js';
import { applyEntry, nextEntry } from '../ledger/ledger.js';
import { indexOfMember, memberWithKey, thresholdOf } from '../ledger/roster.js';
import { type Restored, snapshotIn } from '../ledger/snapshots.js';
import { rosterHashOf } from '../ledger/statements.js';
import { limits } from '../limits.js';
import type { Ballot, Decision, HeldShard, Ledger, Voting } from '../schemas/ledger.js';
import type { Message } from '../schemas/messages.js';
import type { Request } from '../schemas/requests.js';
import type { Card, Roster } from '../schemas/roster.js';
import { featuresOf } from '../versions.js';
import type { Environment, Instant, Output, Stored } from './io.js';
import { timing } from './timing.js';

function emptyOutput(): Output {
  return { decisions: [], messages: [], checks: [], cancelledChecks: [], answers: [], notices: [] };
}

export function freshVoting(height: number): Voting {
  return { height, wish: 0, promised: null, lock: null };
}

export function refusal(code: ErrorCode, message: string, culprits: string[] = []): Refusal {
  return refusalOf(new QuorateError(code, message, culprits));
}

/** A member's durable state and the output of the present step. Each change is also a write. */
export class Context {
  readonly environment: Environment;
  now: Instant = { wallMs: 0, steadyMs: 0 };
  output: Output = emptyOutput();
  /** How long a threshold takes to answer. `Peers` keeps it up to date. */
  roundTripMs = 0;
  /** The decisions of the present step, by index key. */
  readonly #unwritten = new Map<string, Decision>();
  #ledger: Ledger;
  #voting: Voting;
  #shards: HeldShard[];
  #rosterHash: Hex;

  constructor(environment: Environment, { ledger, voting, shards }: Stored) {
    this.environment = environment;
    this.#ledger = ledger;
    this.#voting =
      voting && voting.height > ledger.height ? voting : freshVoting(ledger.height + 1);
    this.#shards = shards;
    this.#rosterHash = rosterHashOf(ledger.roster);
  }

  get ledger(): Ledger {
    return this.#ledger;
  }

  get voting(): Voting {
    return this.#voting;
  }

  /** Whether it may have voted at the next height already, before it lost a part of its store. */
  get abstains(): boolean {
    return this.#voting.height > this.#ledger.height + 1;
  }

  get isSnapshotDue(): boolean {
    const { height, snapshotHeight = 0 } = this.#ledger;
    const { snapshotEntries = limits.snapshotEntries } = this.environment;
    return featuresOf(this.#ledger).takesSnapshots && height - snapshotHeight >= snapshotEntries;
  }

  get shards(): HeldShard[] {
    return this.#shards;
  }

  get roster(): Roster {
    return this.#ledger.roster;
  }

  get threshold(): number {
    return thresholdOf(this.roster.members.length);
  }

  get custody(): Custody {
    return custodyOf(this.roster.scheme);
  }

  get ownKey(): Hex {
    return this.environment.identity.publicKey;
  }

  /** Undefined for a newcomer, and for a member that was removed. */
  get self(): Card | undefined {
    return memberWithKey(this.roster, this.ownKey);
  }

  /** The height at which a member with this key was removed, if one was. */
  removalOf(identityKey: Hex): number | undefined {
    const former = this.#ledger.former.find((one) => one.identityKey === identityKey);
    return former?.removed ? former.height : undefined;
  }

  /** This member's shard of the present generation, if it has one. */
  get holding(): Holding | undefined {
    const held = this.#shards.find(({ rosterHash }) => rosterHash === this.#rosterHash);
    const { self } = this;
    if (!held || !self) return undefined;
    return { index: indexOfMember(this.roster, self.name), shard: fromHex(held.shard) };
  }

  since(steadyMs: number): number {
    return this.now.steadyMs - steadyMs;
  }

  /** Whether an answer to what was sent at that time could have come, and this much more has passed. */
  isUnanswered(sentAt: number, graceMs: number = timing.resendMs): boolean {
    return this.since(sentAt) >= this.roundTripMs + graceMs;
  }

  compare(left: Ballot, right: Ballot): number {
    return compareBallots(this.#ledger, left, right);
  }

  /** Runs a check that throws, and returns its objection. What it cannot judge is refused (rule 9). */
  objectionTo(check: () => unknown): Refusal | undefined {
    try {
      check();
      return undefined;
    } catch (error) {
      if (isOwnFailure(error)) throw error;
      if (error instanceof QuorateError) return refusalOf(error);
      this.output.notices.push({ type: 'unusable', error });
      return refusal('entry-invalid', 'An internal error kept it from being judged.');
    }
  }

  /** Why the ledger would not take this request from this proposer now, if it would not. */
  judge(proposer: string, request: Request): Refusal | undefined {
    const entry = nextEntry(this.#ledger, proposer, request, this.now.wallMs);
    return this.objectionTo(() => applyEntry(this.#ledger, entry, this.environment.verify));
  }

  decisionAt(height: number): Decision | undefined {
    const unwritten = this.output.decisions.find(({ entry }) => entry.height === height);
    return unwritten ?? this.environment.archive.decisionAt(height);
  }

  decisionFor(indexKey: string): Decision | undefined {
    return this.#unwritten.get(indexKey) ?? this.environment.archive.decisionFor(indexKey);
  }

  /** Votes at the heights that it skips are spent, like those at any height that is decided. */
  restore({ snapshot, ledger }: Restored): void {
    if (ledger.height <= this.#ledger.height) return;
    this.append(snapshot.decision, ledger);
    this.output.snapshot = snapshot;
  }

  append(decision: Decision, ledger: Ledger): void {
    const snapshot = snapshotIn(decision, this.#ledger);
    if (snapshot) this.output.snapshot = snapshot;
    if (ledger.roster !== this.roster) this.#rosterHash = rosterHashOf(ledger.roster);
    this.#ledger = ledger;
    const { run } = this.#voting;
    const height = Math.max(
      this.#voting.height,
      run === undefined ? 0 : run + (ledger.joined ?? 0),
    );
    this.#voting =
      height > ledger.height ? { ...this.#voting, height } : freshVoting(ledger.height + 1);
    for (const key of indexKeysOf(decision.entry)) this.#unwritten.set(key, decision);
    this.output.decisions.push(decision);
    this.output.ledger = ledger;
    this.output.voting = this.#voting;
  }

  updateVoting(change: Partial<Voting>): void {
    this.#voting = { ...this.#voting, ...change };
    this.output.voting = this.#voting;
  }

  addShard(shard: HeldShard): void {
    this.#shards = [...this.#shards, shard];
    this.output.shards = this.#shards;
  }

  /** Rule 6: a shard goes only when the ledger shows that it can never be needed. */
  eraseSpentShards(): void {
    const { height, ceremonies } = this.#ledger;
    const kept = this.#shards.filter(
      (held) =>
        held.rosterHash === this.#rosterHash ||
        // A ledger that is being rebuilt has not reached this shard yet.
        held.ceremony > height ||
        ceremonies.some((open) => open.height === held.ceremony),
    );
    if (kept.length === this.#shards.length) return;
    this.#shards = kept;
    this.output.shards = kept;
  }

  send(to: Hex, message: Message): void {
    this.output.messages.push({ to, message });
  }

  sendToEach(members: readonly Card[], message: Message): void {
    for (const { identityKey } of members) this.send(identityKey, message);
  }

  blame(code: ErrorCode, member: string, deed: string): void {
    const fault = refusal(code, `${member} ${deed}.`, [member]);
    this.output.notices.push({ type: 'fault', refusal: fault });
  }

  takeOutput(): Output {
    const { output } = this;
    this.output = emptyOutput();
    this.#unwritten.clear();
    return output;
  }
}
