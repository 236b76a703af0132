import type { Hex } from '@quorate/core';
import type { Context } from '../context/context.js';
import { timing } from '../context/timing.js';
import { jsonBytesOf } from '../fields.js';
import { applyDecision } from '../ledger/ledger.js';
import { endsRun, placeIn } from '../ledger/runs.js';
import { limits } from '../limits.js';
import type { Decision, Ledger } from '../schemas/ledger.js';
import type { Card } from '../schemas/roster.js';
import type { PeerStatus, Peers } from './peers.js';

/** A peer that claimed to be ahead and did not deliver goes to the back of the queue. */
const penaltyMs = 60_000;
const shortDecisionBytesMax = 32 * 1024;

/** How long the host has to bring a snapshot, before checking entries competes with it. */
const snapshotGraceMs = 2000;

/** Whether a peer at that height has a snapshot that saves many entries, if its rules know any. */
export function isFarBehind(height: number, peerHeight: number): boolean {
  return peerHeight - height > 2 * limits.snapshotEntries;
}

interface Fetch {
  at: number;
  height: number;
}

/** Takes in decisions, fetches those that were missed, and serves others who missed some. */
export class CatchUp {
  readonly #context: Context;
  readonly #peers: Peers;
  readonly #rank = new Map<Hex, number>();
  /** By peer, so that one which never answers holds up no other. */
  readonly #fetches = new Map<Hex, Fetch>();
  readonly #longReminderAt = new Map<Hex, number>();
  #farBehindSince: number | undefined;

  constructor(context: Context, peers: Peers) {
    this.#context = context;
    this.#peers = peers;
  }

  /** Sends whole runs: as many as fit in a message, or up to the one that reaches `wanted`. */
  serve(to: Hex, firstHeight: number, wanted: number = Number.POSITIVE_INFINITY): void {
    const context = this.#context;
    // A removed member is told of its removal, and of nothing later.
    const lastHeight = context.removalOf(to) ?? context.ledger.height;
    const decisions: Decision[] = [];
    let bytes = 0;
    let inWholeRuns = 0;
    for (let height = firstHeight; height <= lastHeight; height++) {
      const decision = context.decisionAt(height);
      if (!decision) break;
      const { after } = placeIn(decision.ballot);
      if (decisions.length + after >= limits.decisionsPerMessageMax) break;
      bytes += jsonBytesOf(decision);
      // Any one run fits by itself.
      if (inWholeRuns > 0 && bytes > limits.messageBytesMax / 2) break;
      decisions.push(decision);
      if (after > 0) continue;
      inWholeRuns = decisions.length;
      if (height >= wanted) break;
    }
    if (inWholeRuns === 0) return;
    context.send(to, { type: 'decided', decisions: decisions.slice(0, inWholeRuns) });
  }

  /** Sends a single decision at once. A run must be fetched, since the host charges for that. */
  remind(to: Hex, height: number): void {
    const context = this.#context;
    const isResting = context.since(this.#longReminderAt.get(to) ?? -Infinity) < timing.fetchMs;
    const decision = isResting ? undefined : context.decisionAt(height);
    if (decision && endsRun(decision)) this.serve(to, height, height);
    else this.#peers.tell(to);
    // An import is as long as a run, and a short message must not draw it time after time.
    if (decision && jsonBytesOf(decision) > shortDecisionBytesMax) {
      this.#longReminderAt.set(to, context.now.steadyMs);
    }
  }

  onDecided(sender: Pick<Card, 'name' | 'identityKey'>, decisions: Decision[]): void {
    const context = this.#context;
    const from = sender.identityKey;
    let run: { decision: Decision; ledger: Ledger }[] = [];
    for (const decision of decisions) {
      const before = run.at(-1)?.ledger ?? context.ledger;
      if (decision.entry.height !== before.height + 1) continue;
      const objection = context.objectionTo(() => {
        run.push({ decision, ledger: applyDecision(before, decision, context.environment.verify) });
      });
      if (objection) {
        context.blame(objection.code, sender.name, `sent a false entry ${decision.entry.height}`);
        return;
      }
      // Storing half a run would drop the lock that guards its other half, which may be signed.
      if (!endsRun(decision)) continue;
      for (const checked of run) context.append(checked.decision, checked.ledger);
      run = [];
    }
    const { height } = context.ledger;
    if (height >= (this.#fetches.get(from)?.height ?? 0)) this.#fetches.delete(from);
    this.#peers.tell(from);
    const stored = context.output.decisions.at(-1);
    if (stored && from !== context.ownKey) this.#passOn(stored, from);
  }

  /** A leader could keep its decisions from a waiting member, which would then miss every turn. */
  #passOn({ entry: { height }, ballot }: Decision, from: Hex): void {
    const { roster, ownKey } = this.#context;
    const start = height - placeIn(ballot).before;
    for (const { identityKey } of roster.members) {
      const status = this.#peers.statusOf(identityKey);
      const isInNeed = status?.waiting && status.height < height;
      if (isInNeed && identityKey !== from && identityKey !== ownKey) {
        this.serve(identityKey, start, height);
      }
    }
  }

  advance(contacts: () => Card[]): void {
    const context = this.#context;
    const now = context.now.steadyMs;
    const height = context.ledger.height + 1;
    for (const [from, { at }] of this.#fetches) {
      if (!context.isUnanswered(at, timing.fetchMs)) continue;
      this.#rank.set(from, now + penaltyMs);
      this.#fetches.delete(from);
    }
    const isFar = (status: PeerStatus): boolean => isFarBehind(height, status.height);
    this.#farBehindSince = this.#peers.someSay(isFar) ? (this.#farBehindSince ?? now) : undefined;
    if (!this.#peers.someSay((status) => status.height >= height)) return;
    const isAwaited = (fetch: Fetch): boolean =>
      fetch.height === height && !context.isUnanswered(fetch.at, timing.fetchAloneMs);
    if ([...this.#fetches.values()].some(isAwaited)) return;
    if (context.removalOf(context.ownKey) !== undefined) return;

    // Taking turns keeps a peer that serves one entry at a time from setting the pace.
    const rankOf = (key: Hex): number => this.#rank.get(key) ?? Number.MIN_SAFE_INTEGER;
    const awaitsSnapshot = now - (this.#farBehindSince ?? now) < snapshotGraceMs;
    const hasEntries = (status: PeerStatus | undefined): boolean =>
      status !== undefined && status.height >= height && !(awaitsSnapshot && isFar(status));
    const [from] = contacts()
      .map(({ identityKey }) => identityKey)
      .filter((key) => !this.#fetches.has(key) && hasEntries(this.#peers.statusOf(key)))
      .sort((left, right) => rankOf(left) - rankOf(right));
    if (!from) return;
    this.#fetches.set(from, { at: now, height });
    this.#rank.set(from, now);
    context.send(from, { type: 'fetch', height });
  }
}
