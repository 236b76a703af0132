import type { Hex } from '@quorate/core';
import type { Context } from '../context/context.js';
import { timing } from '../context/timing.js';
import type { Report } from '../schemas/client.js';
import type { MessageOf } from '../schemas/messages.js';
import { rulesVersionOf } from '../versions.js';
import { Barrier } from './barrier.js';
import type { Peers } from './peers.js';

/** Tells clients the state of the quorum, after making sure that this member is not behind. */
export class Reports {
  readonly #context: Context;
  readonly #peers: Peers;
  readonly #asked = new Map<number, { barrier: Barrier; at: number }>();

  constructor(context: Context, peers: Peers) {
    this.#context = context;
    this.#peers = peers;
  }

  ask(ticket: number): void {
    const context = this.#context;
    this.#asked.set(ticket, { barrier: new Barrier(context), at: context.now.steadyMs });
  }

  cancel(ticket: number): void {
    this.#asked.delete(ticket);
  }

  onStatus(from: Hex, status: MessageOf<'status'>): void {
    for (const { barrier } of this.#asked.values()) barrier.onStatus(from, status);
  }

  advance(): void {
    const context = this.#context;
    for (const [ticket, { barrier, at }] of this.#asked) {
      const isCurrent = barrier.poll();
      const hasAll = context.roster.members.every(
        (member) => barrier.hasHeardFrom(member.identityKey) || !this.#peers.isReachable(member),
      );
      const isOver = isCurrent && (hasAll || context.isUnanswered(at));
      if (!isOver && context.since(at) < timing.reportMs) continue;
      this.#asked.delete(ticket);
      context.output.answers.push({ ticket, type: 'report', report: this.snapshot(isCurrent) });
    }
  }

  snapshot(current: boolean): Report {
    const { ledger } = this.#context;
    const { height, roster, keys, namespaces, ceremonies } = ledger;
    const members = roster.members.map((member) => ({
      name: member.name,
      reachable: this.#peers.isReachable(member),
      height: this.#peers.statusOf(member.identityKey)?.height ?? null,
      version: this.#peers.versionOf(member),
    }));
    return {
      height,
      generation: roster.generation,
      rules: rulesVersionOf(ledger),
      current,
      members,
      keys,
      namespaces,
      ceremonies: ceremonies.map(({ height, coordinator, changeId }) => ({
        height,
        coordinator,
        changeId,
      })),
    };
  }
}
