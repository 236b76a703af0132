import type { Hex } from '@quorate/core';
import {
  type Event,
  newestVersion,
  type Refusal,
  type Report,
  type Roster,
  versionNeededByStore,
  versionNeededFor,
} from '@quorate/protocol';
import type { Submission } from '../../../packages/protocol/src/context/io.js';
import type { Dice } from './dice.js';
import type { Disk } from './disk.js';
import type { Identity } from './identities.js';
import { honestOffers } from './keeper.js';
import type { Outgoing } from './observer.js';
import { type Outcome, Process } from './process.js';
import type { World } from './world.js';

/** Rewrites what a member sends. A liar is an honest member with one of these in front of it. */
export type Conduct = (outgoing: Outgoing) => Outgoing[];

export const honest: Conduct = (outgoing) => [outgoing];

/** The ways to be one of the f. The rules bind none of these, and must hold in spite of them. */
export type Flaw = 'liar' | 'twin' | 'forgetful';

/** One member's machine: what outlives a crash. */
export class Host {
  readonly identity: Identity;
  readonly dice: Dice;
  /** The misbehaviour of others that it has reported. */
  readonly faults: Refusal[] = [];
  disk: Disk;
  /** The roster in the quorum file that its operator was given. */
  knownRoster: Roster;
  flaw: Flaw | undefined;
  conduct = honest;
  offers = honestOffers;
  /** Of the release that it runs. */
  version: number = newestVersion;
  passesExams = true;
  clockSkewMs = 0;
  /** How fast its steady clock runs. */
  clockRate = 1;
  writeMsMax = 5;
  /** Its next write fails, which stops the node. */
  isDiskFull = false;
  /** Until then it is frozen, while its clocks run on and its messages pile up. */
  pausedUntilMs = 0;
  /** It was removed and has shut itself down for good. */
  isRetired = false;
  readonly #world: World;
  #process: Process | undefined;

  constructor(world: World, identity: Identity, disk: Disk) {
    this.#world = world;
    this.identity = identity;
    this.disk = disk;
    this.dice = world.dice.fork();
    this.knownRoster = world.history.roster;
  }

  get label(): string {
    return this.identity.label;
  }

  get name(): string {
    return this.identity.card.name;
  }

  get key(): Hex {
    return this.identity.card.identityKey;
  }

  get isHonest(): boolean {
    return this.flaw === undefined;
  }

  get isUp(): boolean {
    return this.#process !== undefined;
  }

  start(): void {
    if (this.isUp || this.isRetired) return;
    this.#world.trace.note(this.label, `starts at height ${this.disk.ledger.height}`);
    this.#process = new Process(this.#world, this);
    this.#world.network.announce(this, 'connected');
  }

  /** Loses all that is not synced, and all that is not sent. */
  crash(): void {
    if (!this.#process) return;
    this.#world.trace.note(this.label, this.isRetired ? 'shuts down' : 'crashes');
    this.#world.network.announce(this, 'disconnected');
    this.#process.kill();
    this.#process = undefined;
  }

  /** As a real store, which an older release refuses to open once it holds anything newer. */
  canRun(version: number): boolean {
    const { ledger, voting } = this.disk;
    return version >= versionNeededByStore(ledger, voting);
  }

  /** Restarts it from another release, unless it is down. */
  install(version: number): void {
    if (version === this.version || !this.canRun(version)) return;
    const { isUp } = this;
    this.crash();
    this.#world.trace.note(this.label, `now runs version ${version}`);
    this.version = version;
    if (isUp) this.start();
  }

  /** The oldest wire that it takes from the peer. */
  versionNeededOf(peer: Host): number {
    return this.version > 1 ? (this.#process?.member.versionNeededOf(peer.key) ?? 1) : 1;
  }

  /** All that its member holds in memory. */
  get memory(): object | undefined {
    return this.#process?.member;
  }

  handle(event: Event): void {
    this.#process?.enqueue(event);
  }

  /** Whether it would accept a connection from the peer. */
  knows(peer: Host): boolean {
    return this.#process?.member.nameOf(peer.key) !== undefined;
  }

  /** A proof is kept only while its client waits. */
  holdsProofOf(requestId: Hex): boolean {
    return this.#process?.isServing(requestId) ?? false;
  }

  /** A client that hangs up has its request cancelled. */
  submit(order: Omit<Submission, 'ticket'>, hangUpAfterMs?: number): Promise<Outcome> {
    const { scheduler } = this.#world;
    return new Promise((resolve) => {
      const answer = (outcome: Outcome): void => scheduler.wake(() => resolve(outcome));
      const isKnown = versionNeededFor(order.request) <= this.version;
      if (this.#process && isKnown) this.#process.submit(order, answer, hangUpAfterMs);
      else answer({ type: 'lost' });
    });
  }

  /** Undefined if the connection breaks. */
  report(): Promise<Report | undefined> {
    const { scheduler } = this.#world;
    return new Promise((resolve) => {
      const answer = (report?: Report): void => scheduler.wake(() => resolve(report));
      if (this.#process) this.#process.report(answer);
      else answer();
    });
  }
}
