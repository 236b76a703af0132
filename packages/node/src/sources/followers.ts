import type { Hex, Step } from '@quorate/core';
import {
  type EpochRequest,
  featuresOf,
  type Ledger,
  type Namespace,
  type Report,
} from '@quorate/protocol';
import type { Logger } from 'pino';
import { warnSparingly } from '../logging/lines.js';
import { Follower } from './follower.js';
import { Lead } from './lead.js';
import { shareFor } from './share.js';
import type { Source } from './source.js';
import { placeInTurn, turnFor } from './turn.js';

interface Dependencies {
  ownKey: Hex;
  log: Logger;
  pollMsMax: number;
  sourceAt(url: string, namespace: Namespace): Source;
  verify(namespace: Namespace, step: Step): Promise<void>;
  report(): Report;
  isBehind(): boolean;
  signedDigestAt(namespace: string, epoch: number): string | undefined;
  onFork(rival: EpochRequest): void;
  /** Resolves when the request has been answered, either way, or withdrawn. */
  lead(request: EpochRequest, withdrawn: AbortSignal): Promise<unknown>;
}

function requestFor({ name }: Namespace, step: Step): EpochRequest {
  return { type: 'epoch', namespace: name, ...step, publication: null };
}

/** Follows every enabled namespace that has a source, and shares this member's work among them. */
export class Followers {
  readonly #deps: Dependencies;
  readonly #followed = new Map<string, { follower: Follower; lead: Lead }>();
  #share = shareFor(1, false);

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  of(name: string): Follower | undefined {
    return this.#followed.get(name)?.follower;
  }

  /** For a log whose publisher waits at this node. */
  stepIn(name: string): void {
    this.#followed.get(name)?.lead.stepIn();
  }

  advance(ledger: Pick<Ledger, 'namespaces' | 'roster' | 'height' | 'rules'>): void {
    const { ownKey, report } = this.#deps;
    const ownIndex = ledger.roster.members.findIndex(({ identityKey }) => identityKey === ownKey);
    const listed = new Set(ledger.namespaces.map(({ name }) => name));
    for (const name of this.#followed.keys()) if (!listed.has(name)) this.#drop(name);
    for (const namespace of ledger.namespaces) this.#follow(namespace, ownIndex >= 0);
    if (this.#followed.size === 0) return;

    const followed = [...this.#followed.values()];
    const busyLogs = followed.filter(({ follower }) => follower.isBusy).length;
    this.#share = shareFor(busyLogs, featuresOf(ledger).decidesRuns);
    const { members } = report();
    for (const { follower, lead } of followed) {
      const turn = turnFor(ledger, follower.namespace);
      lead.advance({
        turn,
        place: placeInTurn(turn, members, ownIndex),
        leadMax: this.#share.leadMax,
      });
    }
  }

  stop(): void {
    for (const { follower } of this.#followed.values()) follower.stop();
  }

  #drop(name: string): void {
    const running = this.#followed.get(name);
    running?.follower.stop();
    running?.lead.stop();
    this.#followed.delete(name);
  }

  #follow(namespace: Namespace, isMember: boolean): void {
    const { name, disabled } = namespace;
    const url = isMember && !disabled ? namespace.source : null;
    const running = this.#followed.get(name);
    if (running && running.follower.namespace.source === url) {
      running.follower.update(namespace);
      return;
    }
    this.#drop(name);
    if (!url) return;

    const { pollMsMax, sourceAt, verify, log, isBehind, signedDigestAt, onFork } = this.#deps;
    const follower = new Follower(namespace, {
      source: sourceAt(url, namespace),
      pollMsMax,
      share: () => this.#share,
      verify,
      signedDigestAt: (epoch) => signedDigestAt(name, epoch),
      onRival: (rival) => onFork(requestFor(namespace, rival)),
      isBehind,
      warn: (code, message) => warnSparingly(log, { namespace: name, code }, message),
    });
    const lead = new Lead(follower, (step, withdrawn) =>
      this.#deps.lead(requestFor(namespace, step), withdrawn),
    );
    this.#followed.set(name, { follower, lead });
  }
}
