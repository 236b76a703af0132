import type { ErrorCode, Hex } from '@quorate/core';
import type { Card, Check, EpochRequest, Refusal } from '@quorate/protocol';
import { requestIdOf } from '../../../packages/protocol/src/ledger/statements.js';
import type { Dice } from './dice.js';
import type { Host } from './host.js';
import type { World } from './world.js';

function refusal(code: ErrorCode, message: string, culprits: string[] = []): Refusal {
  return { code, message, culprits };
}

/** Stands in for verifying proofs and testing newcomers: the world knows how each would end. */
export class SlowChecks {
  durationMsMax = 30;
  readonly #world: World;
  readonly #dice: Dice;
  readonly #invalidRoots = new Set<Hex>();
  readonly #outOfReach = new Set<string>();
  readonly #passed = new Set<string>();

  constructor(world: World) {
    this.#world = world;
    this.#dice = world.dice.fork();
  }

  /** From now on, no proof leads to this root. */
  invalidate(root: Hex): void {
    this.#invalidRoots.add(root);
  }

  /** From now on, this host cannot get the proofs of this log. */
  withhold(namespace: string, host: Host): void {
    this.#outOfReach.add(`${host.label} ${namespace}`);
  }

  hasVerified(host: Host, request: EpochRequest): boolean {
    return this.#passed.has(`${host.label} ${requestIdOf(request)}`);
  }

  hasExamined(host: Host, newcomer: Card): boolean {
    return this.#passed.has(`${host.label} ${newcomer.identityKey}`);
  }

  durationMs(): number {
    return this.#dice.between(1, this.durationMsMax);
  }

  run(host: Host, check: Check): Refusal | null {
    if (check.type === 'proof') return this.#verify(host, check);
    return check.newcomers.map((card) => this.#examine(host, card)).find(Boolean) ?? null;
  }

  #verify(host: Host, check: Extract<Check, { type: 'proof' }>): Refusal | null {
    const { request, proof } = check;
    const requestId = requestIdOf(request);
    const leader = this.#world.network.route(host, check.leader.identityKey);
    const isAtHand = proof !== undefined || request.publication === null;
    const canFetch = leader.holdsProofOf(requestId) && this.#world.network.canReach(leader, host);
    const isWithheld = this.#outOfReach.has(`${host.label} ${request.namespace}`);
    if (isWithheld || (!isAtHand && !canFetch)) {
      return refusal('proof-unavailable', `${leader.name} did not hand over the proof.`);
    }
    if (this.#invalidRoots.has(request.current)) {
      return refusal('proof-current-mismatch', 'The proof leads to another root.');
    }
    this.#passed.add(`${host.label} ${requestId}`);
    return null;
  }

  #examine(host: Host, { name, identityKey }: Card): Refusal | null {
    const newcomer = this.#world.hostWithKey(identityKey);
    if (!this.#world.network.canReach(newcomer, host) || !newcomer.knows(host)) {
      return refusal('unreachable', `${name} cannot be reached.`, [name]);
    }
    if (!newcomer.passesExams) {
      return refusal('enrollment-failed', `${name} accepted an invalid proof.`, [name]);
    }
    this.#passed.add(`${host.label} ${identityKey}`);
    return null;
  }
}
