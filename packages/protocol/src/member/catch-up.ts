import type { Hex } from '@quorate/core';
import type { Context } from '../context/context.js';
import { timing } from '../context/timing.js';
import { applyDecision } from '../ledger/ledger.js';
import { limits } from '../limits.js';
import type { Decision } from '../schemas/ledger.js';
import type { Card } from '../schemas/roster.js';
import type { Peers } from './peers.js';

/** A peer that claimed to be ahead and did not deliver goes to the back of the queue. */
const penaltyMs = 60_000;

/** Takes in decisions, fetches those that were missed, and serves others who missed some. */
export class CatchUp {
  readonly #context: Context;
  readonly #peers: Peers;
  readonly #rank = new Map<Hex, number>();
  #fetching: { from: Hex; at: number; height: number } | undefined;

  constructor(context: Context, peers: Peers) {
    this.#context = context;
    this.#peers = peers;
  }

  serve(to: Hex, firstHeight: number, countMax: number = limits.decisionsPerMessageMax): void {
    const context = this.#context;
    // A removed member is told of its removal, and of nothing later.
    const lastHeight = context.removalOf(to) ?? context.ledger.height;
    const decisions: Decision[] = [];
    let bytes = 0;
    for (let height = firstHeight; height <= lastHeight; height++) {
      const decision = context.decisionAt(height);
      if (!decision) break;
      decisions.push(decision);
      bytes += JSON.stringify(decision).length;
      if (decisions.length === countMax || bytes > limits.messageBytesMax / 2) break;
    }
    if (decisions.length > 0) context.send(to, { type: 'decided', decisions });
  }

  onDecided(sender: Pick<Card, 'name' | 'identityKey'>, decisions: Decision[]): void {
    const context = this.#context;
    for (const decision of decisions) {
      if (decision.entry.height !== context.ledger.height + 1) continue;
      const objection = context.objectionTo(() => {
        const ledger = applyDecision(context.ledger, decision, context.environment.verify);
        context.append(decision, ledger);
      });
      if (objection) {
        context.blame(objection.code, sender.name, `sent a false entry ${decision.entry.height}`);
        return;
      }
    }
    const fetching = this.#fetching;
    if (fetching?.from === sender.identityKey && context.ledger.height >= fetching.height) {
      this.#fetching = undefined;
    }
    this.#peers.tell(sender.identityKey);
  }

  advance(contacts: () => Card[]): void {
    const context = this.#context;
    const now = context.now.steadyMs;
    if (this.#fetching) {
      if (context.since(this.#fetching.at) < timing.fetchMs) return;
      this.#rank.set(this.#fetching.from, now + penaltyMs);
      this.#fetching = undefined;
    }
    if (context.removalOf(context.ownKey) !== undefined) return;

    // Taking turns keeps a peer that serves one entry at a time from setting the pace.
    const rankOf = (key: Hex): number => this.#rank.get(key) ?? Number.MIN_SAFE_INTEGER;
    const [from] = contacts()
      .map(({ identityKey }) => identityKey)
      .filter((key) => (this.#peers.statusOf(key)?.height ?? 0) > context.ledger.height)
      .sort((left, right) => rankOf(left) - rankOf(right));
    if (!from) return;
    const height = context.ledger.height + 1;
    this.#fetching = { from, at: now, height };
    this.#rank.set(from, now);
    context.send(from, { type: 'fetch', height });
  }
}
