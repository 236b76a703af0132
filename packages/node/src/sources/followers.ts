import type { Hex, Step } from '@quorate/core';
import type { EpochRequest, Ledger, Namespace, Report } from '@quorate/protocol';
import type { Logger } from 'pino';
import type { Config } from '../folder/config.js';
import { warnSparingly } from '../journal.js';
import { Follower } from './follower.js';
import { sourceOf } from './index.js';
import type { SourceProofs } from './source-proofs.js';

/** How long each member leaves the one before it in turn to lead an epoch. */
const coverMs = 2000;
const retryMs = 500;

export interface FollowingHost {
  ownKey: Hex;
  log: Logger;
  config: Config['sources'];
  proofs: SourceProofs;
  report(): Report;
  isBehind(): boolean;
  signedDigestAt(namespace: string, epoch: number): string | undefined;
  onFork(rival: EpochRequest): void;
  /** Resolves when the request has been answered, either way. */
  lead(request: EpochRequest): Promise<unknown>;
}

function requestFor({ name }: Namespace, step: Step): EpochRequest {
  return { type: 'epoch', namespace: name, ...step, publication: null };
}

/** Follows every enabled namespace that has a source, and leads its epochs when it is this member's turn. */
export class Followers {
  readonly #host: FollowingHost;
  readonly #followers = new Map<string, Follower>();
  /** Until when each namespace is left alone: for ever, while a request is under way. */
  readonly #busyUntil = new Map<string, number>();

  constructor(host: FollowingHost) {
    this.#host = host;
  }

  of(name: string): Follower | undefined {
    return this.#followers.get(name);
  }

  advance({ namespaces, roster }: Pick<Ledger, 'namespaces' | 'roster'>): void {
    const ownIndex = roster.members.findIndex(
      ({ identityKey }) => identityKey === this.#host.ownKey,
    );
    for (const namespace of namespaces) {
      const follower = this.#follow(namespace, ownIndex >= 0);
      const next = follower?.next;
      if (!next || performance.now() < (this.#busyUntil.get(namespace.name) ?? 0)) continue;
      if (next.waitedMs < coverMs * this.#placeInTurn(ownIndex, next.step.epoch)) continue;
      void this.#lead(requestFor(namespace, next.step));
    }
  }

  stop(): void {
    for (const follower of this.#followers.values()) follower.stop();
    this.#host.proofs.prune({ namespaces: [] });
  }

  #follow(namespace: Namespace, isMember: boolean): Follower | undefined {
    const { name, disabled } = namespace;
    const url = isMember && !disabled ? namespace.source : null;
    const running = this.#followers.get(name);
    if (running && running.namespace.source === url) {
      running.update(namespace);
      return running;
    }
    running?.stop();
    this.#followers.delete(name);
    if (!url) return undefined;

    const { config, proofs, log, isBehind, signedDigestAt, onFork } = this.#host;
    const source = sourceOf(namespace, url, config.stallSeconds * 1000);
    const follower = new Follower(namespace, {
      source,
      pollMsMax: config.pollSeconds * 1000,
      // A record is its own proof, and the source has checked it.
      verify: async (present, step) => (step.record ? undefined : proofs.verify(present, step)),
      signedDigestAt: (epoch) => signedDigestAt(name, epoch),
      onRival: (rival) => {
        // Only what the log signed is evidence: anything else at a source proves nothing.
        if (rival.record) onFork(requestFor(namespace, rival));
      },
      isBehind,
      warn: (code, message) => warnSparingly(log, { namespace: name, code }, message),
    });
    this.#followers.set(name, follower);
    return follower;
  }

  /** How many reachable members come before this one. The turn moves on with each epoch. */
  #placeInTurn(ownIndex: number, epoch: number): number {
    const { members } = this.#host.report();
    const first = epoch % members.length;
    const distance = (index: number): number => (index - first + members.length) % members.length;
    return members.filter(
      ({ reachable }, index) => reachable && distance(index) < distance(ownIndex),
    ).length;
  }

  async #lead(request: EpochRequest): Promise<void> {
    const { namespace: name, epoch } = request;
    this.#busyUntil.set(name, Number.POSITIVE_INFINITY);
    await this.#host.lead(request);
    const isSigned = (this.of(name)?.namespace.latest.epoch ?? 0) >= epoch;
    this.#busyUntil.set(name, isSigned ? 0 : performance.now() + retryMs);
  }
}
