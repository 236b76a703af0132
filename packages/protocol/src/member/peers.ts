import { type Hex, toHex } from '@quorate/core';
import type { Context } from '../context/context.js';
import { timing } from '../context/timing.js';
import { type Refusal, refusalOf } from '../fields.js';
import { objectionToUpgrade, upgradeIn } from '../ledger/upgrades.js';
import type { MessageOf } from '../schemas/messages.js';
import type { Request } from '../schemas/requests.js';
import type { Card } from '../schemas/roster.js';
import { newestVersion } from '../versions.js';
import { RoundTrips } from './round-trips.js';

/** A peer's last word about itself. It may be a lie. */
export interface PeerStatus {
  height: number;
  wish: number;
  waiting: boolean;
  version: number;
  heardAt: number;
}

/** Tells the others where this member stands, and remembers where they do. */
export class Peers {
  readonly #context: Context;
  readonly #statuses = new Map<Hex, PeerStatus>();
  readonly #roundTrips: RoundTrips;
  #waiting = false;
  #announced = { wish: 0, waiting: false, at: Number.NEGATIVE_INFINITY };

  constructor(context: Context) {
    this.#context = context;
    this.#roundTrips = new RoundTrips(context);
  }

  statusOf(key: Hex): PeerStatus | undefined {
    const { ownKey, ledger, voting, now } = this.#context;
    if (key !== ownKey) return this.#statuses.get(key);
    const status = { height: ledger.height, wish: voting.wish, waiting: this.#waiting };
    return { ...status, version: newestVersion, heardAt: now.steadyMs };
  }

  /** Quick, for what is asked at every step and is seldom so. */
  someSay(isSo: (status: PeerStatus, key: Hex) => boolean): boolean {
    for (const [key, status] of this.#statuses) if (isSo(status, key)) return true;
    return false;
  }

  isReachable({ identityKey }: Card): boolean {
    const status = this.statusOf(identityKey);
    return status !== undefined && this.#context.since(status.heardAt) < timing.silenceMs;
  }

  get unreachable(): Card[] {
    return this.#context.roster.members.filter((member) => !this.isReachable(member));
  }

  /** Null for one that is out of reach, since it may have gone back to an older release. */
  versionOf(member: Card): number | null {
    return this.isReachable(member) ? (this.statusOf(member.identityKey)?.version ?? null) : null;
  }

  /** Rule 11: the rules are raised only while every member is seen to know them. */
  objectionTo(request: Request): Refusal | undefined {
    const upgrade = upgradeIn(request);
    if (!upgrade) return undefined;
    const members = this.#context.roster.members.map((member) => ({
      name: member.name,
      version: this.versionOf(member),
    }));
    const objection = objectionToUpgrade(upgrade, members);
    return objection && refusalOf(objection);
  }

  /** Whether a threshold of the roster has stored this height. */
  haveStored(height: number): boolean {
    const { roster, threshold } = this.#context;
    const stored = roster.members.filter(
      ({ identityKey }) => (this.statusOf(identityKey)?.height ?? -1) >= height,
    );
    return stored.length >= threshold;
  }

  onStatus(from: Hex, status: MessageOf<'status'>): void {
    const { height, wish, waiting, version = 1 } = status;
    const heardAt = this.#context.now.steadyMs;
    this.#statuses.set(from, { height, wish, waiting, version, heardAt });
    this.#roundTrips.onStatus(from, status);
    this.#context.roundTripMs = this.#roundTrips.ofThreshold();
    // One that missed its removal gets no more heartbeats, and sees no reason to ask for any.
    if (height < (this.#context.removalOf(from) ?? 0)) this.tell(from);
  }

  forget(key: Hex): void {
    this.#statuses.delete(key);
    this.#roundTrips.forget(key);
  }

  tell(to: Hex, probe?: Hex): void {
    const { ledger, voting, abstains } = this.#context;
    const wish = abstains ? 0 : voting.wish;
    const status = { height: ledger.height, wish, waiting: this.#waiting, version: newestVersion };
    // An install is acknowledged once the new roster has stored it, perhaps without this one.
    // And a member that abstains may have acknowledged entries that it has lost since.
    const canVouch = probe && !abstains && voting.lock?.entry.request.type !== 'install';
    const stamps = this.#roundTrips.stampsFor(to);
    this.#context.send(to, { type: 'status', ...status, ...stamps, ...(canVouch && { probe }) });
  }

  advance(contacts: () => Card[], waiting: boolean): void {
    const context = this.#context;
    const { wish } = context.voting;
    const last = this.#announced;
    this.#waiting = waiting;
    const hasNews = wish > last.wish || waiting !== last.waiting;
    if (!hasNews && context.since(last.at) < timing.heartbeatMs) {
      last.wish = wish;
      return;
    }
    this.#announced = { wish, waiting, at: context.now.steadyMs };
    for (const { identityKey } of contacts()) {
      this.tell(identityKey);
      // Members send no heartbeats to outsiders, so an outsider has to ask.
      if (!context.self) context.send(identityKey, { type: 'probe', probe: newProbe(context) });
    }
  }
}

export function newProbe(context: Context): Hex {
  return toHex(context.environment.random(16));
}
