import type { Hex, Log, Step } from '@quorate/core';
import type { EpochRequest, Ledger, Namespace, Report } from '@quorate/protocol';
import type { Logger } from 'pino';
import { warnSparingly } from '../logging/lines.js';
import { Follower } from './follower.js';
import type { Source } from './source.js';

/** How long each member leaves the one before it in turn to lead an epoch. */
const coverMs = 2000;
const retryMs = 500;

interface Dependencies {
  ownKey: Hex;
  log: Logger;
  pollMsMax: number;
  sourceAt(url: string, log: Log): Source;
  verify(namespace: Namespace, step: Step): Promise<void>;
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
  readonly #deps: Dependencies;
  readonly #followers = new Map<string, Follower>();
  /** Until when each namespace is left alone: for ever, while a request is under way. */
  readonly #busyUntil = new Map<string, number>();

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  of(name: string): Follower | undefined {
    return this.#followers.get(name);
  }

  advance({ namespaces, roster }: Pick<Ledger, 'namespaces' | 'roster'>): void {
    const ownIndex = roster.members.findIndex(
      ({ identityKey }) => identityKey === this.#deps.ownKey,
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

    const { pollMsMax, sourceAt, verify, log, isBehind, signedDigestAt, onFork } = this.#deps;
    const follower = new Follower(namespace, {
      source: sourceAt(url, namespace.log),
      pollMsMax,
      verify,
      signedDigestAt: (epoch) => signedDigestAt(name, epoch),
      onRival: (rival) => onFork(requestFor(namespace, rival)),
      isBehind,
      warn: (code, message) => warnSparingly(log, { namespace: name, code }, message),
    });
    this.#followers.set(name, follower);
    return follower;
  }

  /** How many reachable members come before this one. The turn moves on with each epoch. */
  #placeInTurn(ownIndex: number, epoch: number): number {
    const { members } = this.#deps.report();
    const first = epoch % members.length;
    const distance = (index: number): number => (index - first + members.length) % members.length;
    return members.filter(
      ({ reachable }, index) => reachable && distance(index) < distance(ownIndex),
    ).length;
  }

  async #lead(request: EpochRequest): Promise<void> {
    const { namespace: name, epoch } = request;
    this.#busyUntil.set(name, Number.POSITIVE_INFINITY);
    await this.#deps.lead(request);
    const isSigned = (this.of(name)?.namespace.latest.epoch ?? 0) >= epoch;
    this.#busyUntil.set(name, isSigned ? 0 : performance.now() + retryMs);
  }
}
