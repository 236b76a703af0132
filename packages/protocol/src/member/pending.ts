import type { ErrorCode, Hex } from '@quorate/core';
import { type Context, refusal } from '../context/context.js';
import { patienceMs, timing } from '../context/timing.js';
import type { Refusal } from '../fields.js';
import { findNamespace } from '../ledger/namespaces.js';
import { memberNamed } from '../ledger/roster.js';
import { entriesOf } from '../ledger/runs.js';
import { requestIdOf } from '../ledger/statements.js';
import { upgradeIn } from '../ledger/upgrades.js';
import { limits } from '../limits.js';
import type { Receipt } from '../schemas/client.js';
import type { Decision } from '../schemas/ledger.js';
import type { Request } from '../schemas/requests.js';
import type { Card, Roster } from '../schemas/roster.js';
import { answerTo } from './answers.js';
import { Barrier } from './barrier.js';
import { isFinal } from './checks.js';
import type { PlaceInLine } from './lines.js';
import type { Peers } from './peers.js';
import {
  agreedCulprits,
  ifSure,
  inDoubt,
  listReasons,
  mayTakeEffect,
  withRemedy,
} from './reasons.js';
import { Resends } from './resends.js';

const checkFailures: ErrorCode[] = ['proof-unavailable', 'unreachable', 'busy'];

export interface Order {
  request: Request;
  proof?: string | undefined;
  timeoutMs: number;
  patient: boolean;
}

export type Outcome = { type: 'receipt'; receipt: Receipt } | { type: 'refusal'; refusal: Refusal };

/** One request in the hands of the member that received it, from arrival to answer. */
export class Pending {
  readonly request: Request;
  readonly requestId: Hex;
  readonly deadline: number;
  /** The last reason that each member gave for not voting. */
  readonly ballotObjections = new Map<string, Refusal>();
  readonly faults = new Map<string, Refusal>();
  barrier: Barrier | undefined;
  /** Why the ceremony for this roster change failed. */
  failure: Refusal | undefined;
  /** The height at which it could first have been proposed. */
  readySince: number | undefined;
  /** The members that have done their slow checks. */
  readonly preparedBy = new Set<string>();
  /** The last height at which this member proposed it, and so votes may have been cast for it. */
  proposedAt: number | undefined;
  readonly #context: Context;
  readonly #peers: Peers;
  readonly #order: Order;
  readonly #resends: Resends;
  /** The ledger's height when the request came. */
  readonly #arrivedAt: number;
  readonly #objections = new Map<string, Refusal>();
  #judged: { height: number; objection: Refusal | undefined } | undefined;
  #decision: Decision | undefined;
  #wasPursued = false;
  #ownRefusalAt: number | undefined;
  #opposedAt: number | undefined;
  #quorumSeenAt: number;
  #roster: Roster;

  constructor(context: Context, peers: Peers, order: Order) {
    this.#context = context;
    this.#peers = peers;
    this.#order = order;
    this.#resends = new Resends(context);
    this.#roster = context.roster;
    this.#arrivedAt = context.ledger.height;
    this.request = order.request;
    this.requestId = requestIdOf(order.request);
    this.deadline = context.now.steadyMs + order.timeoutMs;
    this.#quorumSeenAt = context.now.steadyMs;
  }

  get isDecided(): boolean {
    return this.#decision !== undefined;
  }

  /** Whether the ledger would take it now, and a threshold has done its slow checks. */
  get isReady(): boolean {
    return !this.#judged?.objection && this.isPrepared;
  }

  /** The same, but for epochs before it that are not signed yet. */
  get isPrepared(): boolean {
    const { threshold, self } = this.#context;
    const objection = this.#judged?.objection;
    if (this.#decision || (objection && objection.code !== 'epoch-gap')) return false;
    if (this.preparedBy.size < threshold || !self) return false;
    return this.preparedBy.has(self.name) && !this.#wouldDisplaceCeremony;
  }

  get #isInOpenBallot(): boolean {
    const { height, lock } = this.#context.voting;
    const locked = lock ? entriesOf(lock).map(({ request }) => requestIdOf(request)) : [];
    return this.proposedAt === height || locked.includes(this.requestId);
  }

  /** A member leads one ceremony at a time. Two changes would otherwise undo each other in turn. */
  get #wouldDisplaceCeremony(): boolean {
    const { ledger, self } = this.#context;
    const { request } = this;
    if (request.type !== 'change' || request.change.action.type !== 'roster') return false;
    return ledger.ceremonies.some(({ coordinator }) => coordinator === self?.name);
  }

  get #isInCeremony(): boolean {
    const { ledger, self } = this.#context;
    return ledger.ceremonies.some(
      ({ changeId, coordinator }) => changeId === this.requestId && coordinator === self?.name,
    );
  }

  onOutdated(): void {
    this.#judged = undefined;
  }

  onConnected(member: Card): void {
    this.#resends.onConnected(member);
  }

  onPrepared(member: string, objection: Refusal | null): void {
    if (!objection) {
      this.preparedBy.add(member);
      this.#objections.delete(member);
      return;
    }
    // A member that has restarted may be unable to repeat its check, and would stall every run.
    this.preparedBy.delete(member);
    this.#objections.set(member, objection);
    // What the ledger says is judged here afresh; only a slow check's verdict is taken as it comes.
    const isFromCheck = isFinal(objection) || checkFailures.includes(objection.code);
    if (isFromCheck && member === this.#context.self?.name) {
      this.#ownRefusalAt ??= this.#context.now.steadyMs;
    }
  }

  advance(place: PlaceInLine, unreachable: Card[]): Outcome | undefined {
    this.#judge(place !== undefined);
    if (this.#decision && this.#peers.haveStored(this.#decision.entry.height)) {
      const repeated = !this.#wasPursued;
      const faults = [...this.faults.values()].slice(0, limits.membersMax);
      return { type: 'receipt', receipt: { decision: this.#decision, repeated, faults } };
    }
    const refused = (this.#decision ? undefined : this.#pursue(place)) ?? this.#giveUp(unreachable);
    this.readySince = this.isReady ? (this.readySince ?? this.#context.ledger.height) : undefined;
    return refused && { type: 'refusal', refusal: refused };
  }

  #judge(isInLine: boolean): void {
    const context = this.#context;
    const { height } = context.ledger;
    if (this.#decision || this.#judged?.height === height) return;
    if (this.#roster !== context.roster) this.#forgetLeavers();
    if (isInLine && this.#isStillBehindOthers) return;
    // The answer may be among the entries that this member has yet to fetch.
    const unfetched = context.objectionTo(() => {
      this.#decision = answerTo(context, this.request, this.#arrivedAt);
    });
    if (!this.#decision) this.#judged = { height, objection: unfetched ?? this.#objection() };
  }

  /** Judging each epoch of a long line again after each run would cost more than signing it. */
  get #isStillBehindOthers(): boolean {
    const { ledger, self } = this.#context;
    const { request } = this;
    if (!self || request.type !== 'epoch' || this.#judged?.objection?.code !== 'epoch-gap')
      return false;
    const namespace = findNamespace(ledger, request.namespace);
    return namespace !== undefined && request.epoch > namespace.latest.epoch + 1;
  }

  #forgetLeavers(): void {
    this.#roster = this.#context.roster;
    for (const name of this.preparedBy) {
      if (!memberNamed(this.#roster, name)) this.preparedBy.delete(name);
    }
  }

  #objection(): Refusal | undefined {
    const context = this.#context;
    const { self, abstains } = context;
    if (!self) {
      return refusal('not-a-member', 'This node is not a member of the quorum. Ask one that is.');
    }
    if (!abstains)
      return withRemedy(
        context,
        ifSure(context, this.request, context.judge(self.name, this.request)),
      );
    return refusal('busy', `${self.name} is recovering from a damaged ledger. Ask another member.`);
  }

  #pursue(place: PlaceInLine): Refusal | undefined {
    const context = this.#context;
    if (this.#isInCeremony) {
      this.#wasPursued = true;
      return undefined;
    }
    if (this.failure) return this.failure;

    // Once it may have been proposed, the voters' word counts, and no longer this member's own.
    const wasProposed = this.proposedAt !== undefined;
    const outOfSight = wasProposed ? undefined : this.#peers.objectionTo(this.request);
    const objection = this.#judged?.objection ?? outOfSight;
    if (!context.self) return objection;
    if (objection?.code === 'epoch-gap' && place) {
      this.barrier = undefined;
      if (place === 'queued') return undefined;
    } else if (objection?.code === 'busy' && this.request.type === 'checkpoint') {
      // Many may lose one free refresh, and none is told anything that a later entry could belie.
      return this.#isInOpenBallot ? undefined : objection;
    } else if (objection) {
      // A member that is behind would see gaps and unknown namespaces that are not there.
      this.barrier ??= new Barrier(context);
      if (!this.barrier.poll()) return undefined;
      // The epoch before it was withdrawn, but both may be locked in one run.
      return this.#isInOpenBallot ? inDoubt(objection) : objection;
    }
    const refused = this.#refusalByChecks() ?? this.#refusalOfUpgrade();
    if (!refused) return this.#prepare();
    return wasProposed || this.#isInOpenBallot ? inDoubt(refused) : refused;
  }

  /** Others may not see a member that this one sees. One's word will do, as any can block an upgrade. */
  #refusalOfUpgrade(): Refusal | undefined {
    if (!upgradeIn(this.request)) return undefined;
    const context = this.#context;
    const heard = this.isReady ? this.ballotObjections : this.#objections;
    const objections = [...heard].filter(([, { code }]) => code === 'version-unsupported');
    this.#opposedAt = objections.length > 0 ? (this.#opposedAt ?? context.now.steadyMs) : undefined;
    // A member that has just started has yet to hear from the others.
    if (context.since(this.#opposedAt ?? Infinity) < timing.silenceMs) return undefined;
    const message = `Members refuse the upgrade. ${listReasons(objections)}`;
    return refusal('version-unsupported', message, agreedCulprits(context.roster, objections));
  }

  #refusalByChecks(): Refusal | undefined {
    const context = this.#context;
    if (this.#objections.size === 0) return undefined;
    const { roster, threshold, self } = context;
    const own = self && this.#ownRefusalAt !== undefined && this.#objections.get(self.name);
    if (own && !isFinal(own)) return own;

    const finals = [...this.#objections].filter(([, objection]) => isFinal(objection));
    const isOutvoted = finals.length > roster.members.length - threshold;
    // A moment's wait lets the answer name the others who refuse too.
    const hasWaited = context.since(this.#ownRefusalAt ?? Infinity) >= patienceMs(context, 0);
    const hasAll = finals.length + this.preparedBy.size >= roster.members.length;
    if (own && (hasAll || hasWaited)) {
      const names = finals.map(([name]) => name).sort();
      return refusal(own.code, `${own.message} Refused by ${names.join(', ')}.`, own.culprits);
    }
    if (!isOutvoted || !self || !this.preparedBy.has(self.name)) return undefined;
    const code = this.request.type === 'epoch' ? 'proof-invalid' : 'enrollment-failed';
    return refusal(code, `Too many members refuse. ${listReasons(finals)}`);
  }

  #prepare(): undefined {
    if (this.isPrepared) return;
    const context = this.#context;
    if (this.request.type === 'checkpoint') return this.#skipPreparing();
    const due = this.#resends.take({
      isInLine: this.#judged?.objection !== undefined,
      isSilence: this.#objections.size === 0,
    });
    const undecided = due.filter(({ name }) => {
      const objection = this.#objections.get(name);
      return !this.preparedBy.has(name) && !(objection && isFinal(objection));
    });
    this.#wasPursued = true;
    const { request, proof } = this.#order;
    context.sendToEach(undecided, { type: 'prepare', request, proof });
  }

  /** The ledger's rules are all there is to check, so it waits only for members to be in reach. */
  #skipPreparing(): undefined {
    this.#wasPursued = true;
    for (const member of this.#context.roster.members) {
      if (this.#peers.isReachable(member)) this.preparedBy.add(member.name);
    }
  }

  #giveUp(unreachable: Card[]): Refusal | undefined {
    const context = this.#context;
    const { members } = context.roster;
    const hasQuorum = members.length - unreachable.length >= context.threshold;
    if (hasQuorum) this.#quorumSeenAt = context.now.steadyMs;
    const isHopeless =
      !this.#order.patient && context.since(this.#quorumSeenAt) >= timing.noQuorumMs;
    if (!isHopeless && context.now.steadyMs < this.deadline) return undefined;
    if (this.failure) return this.failure;

    const names = unreachable.map(({ name }) => name);
    const sentences = [
      hasQuorum
        ? 'The quorum did not decide in time.'
        : `No quorum: ${context.threshold} of ${members.length} members are needed.`,
      names.length > 0 && `Unreachable: ${names.join(', ')}.`,
      mayTakeEffect,
      // Last, since a long message is cut.
      listReasons([...this.#objections, ...this.ballotObjections]),
    ];
    return refusal('no-quorum', sentences.filter(Boolean).join(' '), names);
  }
}
