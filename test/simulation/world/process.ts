import { type Hex, invariant } from '@quorate/core';
import {
  type Answer,
  type Check,
  type Event,
  Member,
  type Notice,
  type Output,
  type Receipt,
  type Refusal,
  type Report,
} from '@quorate/protocol';
import type { Instant, Submission } from '../../../packages/protocol/src/context/io.js';
import { requestIdOf } from '../../../packages/protocol/src/ledger/statements.js';
import * as firstRelease from './first-release.js';
import type { Host } from './host.js';
import { verify } from './identities.js';
import { Keeper } from './keeper.js';
import type { Observer } from './observer.js';
import type { World } from './world.js';

/** What a client gets. `lost` means that its connection broke, or was never made. */
export type Outcome =
  { type: 'receipt'; receipt: Receipt } | { type: 'refusal'; refusal: Refusal } | { type: 'lost' };

/** Coarser than a real node's, since idle steps would be most of a run. Any step counts as one. */
const tickMs = 200;
const keeperMsMax = 600;

interface Caller {
  request: Submission['request'];
  answer: (outcome: Outcome) => void;
}

/** A real `Member` from start to crash, with the duties that `Output` lays on its host. */
export class Process {
  readonly member: Member;
  readonly #world: World;
  readonly #host: Host;
  readonly #startedAtMs: number;
  readonly #events: Event[] = [];
  readonly #callers = new Map<number, Caller>();
  readonly #readers = new Map<number, (report?: Report) => void>();
  /** Tickets whose clients hung up. An answer may cross the cancellation, but not follow it. */
  readonly #abandoned = new Set<number>();
  readonly #checks = new Set<number>();
  #nextTicket = 1;
  #steppedAtMs = Number.NEGATIVE_INFINITY;
  #isBusy = false;
  #isAlive = true;

  constructor(world: World, host: Host) {
    this.#world = world;
    this.#host = host;
    this.#startedAtMs = world.scheduler.nowMs;
    const secrets = host.dice.fork();
    const environment = {
      identity: host.identity.signer,
      verify,
      random: (length: number): Uint8Array => {
        const bytes = secrets.bytes(length);
        this.#show((observer) => observer.onRandom?.(host, bytes));
        return bytes;
      },
      archive: host.disk,
      knownRoster: host.knownRoster,
      snapshotEntries: world.snapshotEntries,
    };
    this.member =
      host.version > 1
        ? new Member(environment, host.disk.load())
        : new firstRelease.Member(environment, host.disk.load(firstRelease));
    this.#after(host.dice.between(0, tickMs), () => this.#tick());
    const takesSnapshots = Number.isFinite(world.snapshotEntries) && host.version > 1;
    if (takesSnapshots) this.#keep(new Keeper(world, host));
  }

  kill(): void {
    this.#isAlive = false;
    for (const { answer } of this.#callers.values()) answer({ type: 'lost' });
    for (const answer of this.#readers.values()) answer();
  }

  enqueue(event: Event): void {
    this.#events.push(event);
    if (!this.#isBusy) this.#takeNext();
  }

  submit(
    order: Omit<Submission, 'ticket'>,
    answer: Caller['answer'],
    hangUpAfterMs?: number,
  ): void {
    const ticket = this.#nextTicket++;
    this.#callers.set(ticket, { request: order.request, answer });
    this.enqueue({ type: 'submit', ticket, ...order });
    if (hangUpAfterMs === undefined) return;
    this.#after(hangUpAfterMs, () => {
      if (!this.#callers.delete(ticket)) return;
      this.#abandoned.add(ticket);
      this.enqueue({ type: 'cancel', ticket });
      answer({ type: 'lost' });
    });
  }

  report(answer: (report?: Report) => void): void {
    const ticket = this.#nextTicket++;
    this.#readers.set(ticket, answer);
    this.enqueue({ type: 'report', ticket });
  }

  isServing(requestId: Hex): boolean {
    return [...this.#callers.values()].some(({ request }) => requestIdOf(request) === requestId);
  }

  #tick(): void {
    const idleMs = this.#world.scheduler.nowMs - this.#steppedAtMs;
    if (!this.#isBusy && idleMs >= tickMs) this.enqueue({ type: 'tick' });
    this.#after(idleMs < tickMs ? tickMs - idleMs : tickMs, () => this.#tick());
  }

  #keep(keeper: Keeper): void {
    const host = this.#host;
    this.#after(host.dice.between(1, keeperMsMax), () => {
      const { network } = this.#world;
      const contacts = this.member.contacts();
      keeper.takeTurn(contacts.map(({ identityKey }) => network.route(host, identityKey)));
      this.#keep(keeper);
    });
  }

  #now(): Instant {
    const { scheduler, wallMs, clockError } = this.#world;
    const { clockSkewMs, clockRate } = this.#host;
    const steadyMs = (scheduler.nowMs - this.#startedAtMs) * clockRate;
    return { wallMs: wallMs + clockError.ms + clockSkewMs, steadyMs };
  }

  #takeNext(): void {
    const event = this.#events.shift();
    this.#isBusy = event !== undefined;
    if (!event) return;
    this.#after(0, async () => {
      this.#steppedAtMs = this.#world.scheduler.nowMs;
      if (event.type === 'cancel') this.#abandoned.delete(event.ticket);
      this.#show((observer) => observer.onEvent?.(this.#host, event));
      this.#syncLedger(await this.member.step(event, this.#now()));
    });
  }

  #syncLedger(output: Output): void {
    const host = this.#host;
    const write = (): void => {
      host.disk.writeLedger(output);
      this.#show((observer) => observer.onLedgerWritten?.(host, output));
    };
    if (output.ledger || output.voting) this.#sync(write, () => this.#syncShards(output));
    else this.#syncShards(output);
  }

  #syncShards(output: Output): void {
    const host = this.#host;
    const { shards } = output;
    if (!shards) {
      this.#act(output);
      return;
    }
    const write = (): void => {
      host.disk.writeShards(shards);
      this.#show((observer) => observer.onShardsWritten?.(host));
    };
    this.#sync(write, () => this.#act(output));
  }

  /** A crash can come before the write lands, or after it lands and before that is known. */
  #sync(write: () => void, proceed: () => void): void {
    const { dice, writeMsMax } = this.#host;
    this.#after(dice.between(1, writeMsMax), () => {
      if (this.#host.isDiskFull) {
        this.#world.trace.note(this.#host.label, 'cannot write: the disk is full');
        this.#host.crash();
        return;
      }
      write();
      this.#after(dice.between(0, writeMsMax), proceed);
    });
  }

  #act(output: Output): void {
    const host = this.#host;
    this.#show((observer) => observer.onSynced?.(host));
    for (const outgoing of output.messages) {
      if (!this.#isAlive) return;
      for (const sent of host.conduct(outgoing)) this.#world.network.send(host, sent);
      this.#show((observer) => observer.onSent?.(host, outgoing));
    }
    if (!this.#isAlive) return;
    for (const check of output.checks) this.#startCheck(check);
    for (const checkId of output.cancelledChecks) this.#checks.delete(checkId);
    for (const answer of output.answers) this.#answer(answer);
    for (const notice of output.notices) this.#notice(notice);
    this.#takeNext();
  }

  #startCheck(check: Check): void {
    const { slowChecks } = this.#world;
    const { checkId } = check;
    this.#checks.add(checkId);
    this.#after(slowChecks.durationMs(), () => {
      if (!this.#checks.delete(checkId)) return;
      this.enqueue({ type: 'checked', checkId, refusal: slowChecks.run(this.#host, check) });
    });
  }

  #answer(answer: Answer): void {
    if (answer.type === 'report') {
      const reader = this.#readers.get(answer.ticket);
      invariant(reader, 'each call for a report is answered once');
      this.#readers.delete(answer.ticket);
      reader(answer.report);
      return;
    }
    if (this.#abandoned.has(answer.ticket)) return;
    const caller = this.#callers.get(answer.ticket);
    invariant(caller, 'each submission is answered once, and not after it was cancelled');
    this.#callers.delete(answer.ticket);
    this.#show((observer) =>
      answer.type === 'receipt'
        ? observer.onReceipt?.(this.#host, caller.request, answer.receipt)
        : observer.onRefusal?.(this.#host, answer.refusal),
    );
    caller.answer(answer);
  }

  #notice(notice: Notice): void {
    const host = this.#host;
    this.#show((observer) => observer.onNotice?.(host, notice));
    // A real node shrugs this off, but it is a bug all the same.
    if (notice.type === 'unusable') throw notice.error;
    if (notice.type === 'fault') host.faults.push(notice.refusal);
    if (notice.type !== 'retired') return;
    host.isRetired = true;
    host.crash();
  }

  #show(visit: (observer: Observer) => void): void {
    const { trace, invariants, observers } = this.#world;
    visit(trace);
    if (this.#host.isHonest) for (const observer of invariants) visit(observer);
    for (const observer of observers) visit(observer);
  }

  #after(delayMs: number, action: () => void | Promise<void>): void {
    const { scheduler } = this.#world;
    scheduler.after(delayMs, () => {
      if (!this.#isAlive) return;
      const pausedMs = this.#host.pausedUntilMs - scheduler.nowMs;
      return pausedMs > 0 ? this.#after(pausedMs, action) : action();
    });
  }
}
