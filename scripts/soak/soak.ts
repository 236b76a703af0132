import { setTimeout as sleep } from 'node:timers/promises';
import { type ErrorCode, QuorateError } from '@quorate/core';
import type { RosterChange } from '@quorate/protocol';
import { Dice } from '../../test/simulation/world/dice.js';
import type { Cluster } from '../../test/support/cluster.js';
import { memoryMiB } from '../../test/support/memory.js';
import type { Condition, Links } from './links.js';

export interface Goals {
  /** Epochs or checkpoints. The kills and changes are spread over them. */
  steps: number;
  kills: number;
  changes: number;
}

/** Suffers every fault but a kill, so that its memory shows the whole run. */
export const survivor = 'node-1';

/** What faults may rightly cause. Any other refusal is a finding. */
const setbacks: ErrorCode[] = [
  'unreachable',
  'no-quorum',
  'proof-unavailable',
  'not-a-member',
  'member-silent',
  'change-stale',
];

export function tolerate(error: unknown): undefined {
  if (error instanceof QuorateError && setbacks.includes(error.code)) return undefined;
  throw error;
}

/** Changes the roster, and kills, pauses and cuts off members, while some work goes on. */
export class Soak {
  readonly counts = { kills: 0, pauses: 0, linkFaults: 0, changes: 0, failedChanges: 0 };
  /** The survivor's resident memory after each step. */
  readonly memory: number[] = [];
  readonly cluster: Cluster;
  readonly dice: Dice;
  readonly #links: Links;
  readonly #goals: Goals;
  readonly #afflicted = new Set<string>();
  #newcomers = 0;
  #steps = 0;
  #isOver = false;
  #isChanging = false;
  #hasOutage = false;

  constructor(cluster: Cluster, links: Links, goals: Goals, seed: number) {
    this.cluster = cluster;
    this.#links = links;
    this.#goals = goals;
    this.dice = new Dice(seed);
  }

  get steps(): number {
    return this.#steps;
  }

  get isOver(): boolean {
    return this.#isOver;
  }

  /** Ends as soon as any part of the work does. */
  async run(...work: Promise<unknown>[]): Promise<void> {
    // The second saboteur rests longer; where the two meet, more than f members are out.
    const parts = [...work, this.#changeRoster(), this.#sabotage(300), this.#sabotage(6000)];
    const outcomes = await Promise.allSettled(parts.map((part) => part.finally(() => this.stop())));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  stop(): void {
    this.#isOver = true;
  }

  /** False if the soak ended first. */
  async until(isSo: () => boolean | Promise<boolean>, restMs = 20): Promise<boolean> {
    while (!this.#isOver && !(await isSo())) await sleep(restMs);
    return !this.#isOver;
  }

  /** Holds the work back where it would outrun the faults and the changes. */
  awaitTurn(): Promise<boolean> {
    const isPaid = (goal: 'kills' | 'changes'): boolean => this.counts[goal] >= this.#due(goal);
    return this.until(() => this.#hasOutage || (isPaid('kills') && isPaid('changes')));
  }

  countStep(): void {
    this.#steps++;
    this.memory.push(memoryMiB(this.cluster.process(survivor).child.pid).now);
  }

  /** Leaves one member to `outage`. The roster rests meanwhile, and the other faults go on. */
  async withOutage(outage: (victim: string) => Promise<void>): Promise<void> {
    this.#hasOutage = true;
    await this.until(() => !this.#isChanging);
    const victim = this.#pickVictim(survivor);
    await outage(victim);
    this.#afflicted.delete(victim);
    this.#hasOutage = false;
  }

  /** How many there should have been by the next step. */
  #due(goal: 'kills' | 'changes'): number {
    const { steps } = this.#goals;
    return Math.floor((this.#goals[goal] * Math.min(this.#steps + 1, steps)) / steps);
  }

  #pickVictim(spared?: string): string {
    const victim = this.dice.pick(
      this.cluster.members.filter((name) => name !== spared && !this.#afflicted.has(name)),
    );
    this.#afflicted.add(victim);
    return victim;
  }

  async #sabotage(restMs: number): Promise<void> {
    while (!this.#isOver) {
      await sleep(this.dice.between(0, restMs));
      if (this.counts.kills > this.#due('kills')) continue;
      const victim = this.#pickVictim();
      const fault = this.dice.pick([
        'kill',
        'kill',
        'kill',
        'kill',
        'pause',
        'slow',
        'frozen',
        'cut',
      ] as const);
      if (fault === 'pause') await this.#pause(victim);
      else if (fault !== 'kill') await this.#disturbLinks(victim, fault);
      else if (victim !== survivor) await this.#kill(victim);
      this.#afflicted.delete(victim);
    }
  }

  async #kill(victim: string): Promise<void> {
    const node = this.cluster.process(victim);
    if (!node.isRunning && (await node.exited) === 0) return;
    if (!node.isRunning) throw new Error(`${victim} stopped by itself: ${node.stderr}`);
    await node.stop('SIGKILL');
    this.counts.kills++;
    await sleep(this.dice.between(0, 500));
    await this.cluster.start(victim);
  }

  async #pause(victim: string): Promise<void> {
    const { child } = this.cluster.process(victim);
    child.kill('SIGSTOP');
    await sleep(this.dice.between(0, 2500));
    child.kill('SIGCONT');
    this.counts.pauses++;
  }

  async #disturbLinks(victim: string, condition: Condition): Promise<void> {
    this.#links.set(victim, condition);
    await sleep(this.dice.between(0, 2500));
    this.#links.set(victim, undefined);
    this.counts.linkFaults++;
  }

  /** Reshards, grows to five members and shrinks to four, over and over. */
  async #changeRoster(): Promise<void> {
    const { steps, changes } = this.#goals;
    let newcomer: string | undefined;
    while (!this.#isOver) {
      await sleep(100);
      const isAhead = this.counts.changes >= Math.min(changes, (changes * this.#steps) / steps);
      // A change that failed may still take effect, so no outage begins before one has succeeded.
      if (isAhead || (this.#hasOutage && !this.#isChanging)) continue;
      this.#isChanging = true;
      const { cluster } = this;
      const change: RosterChange = { type: 'roster', add: [], remove: [], move: [], absent: [] };
      // An earlier change may have gone through, though its answer was lost.
      await cluster.withClient(undefined, (client) => client.connect()).catch(tolerate);
      if (newcomer && cluster.members.includes(newcomer)) newcomer = undefined;
      if (this.counts.changes % 3 === 0 && cluster.members.length === 4) {
        newcomer ??= await this.#startNewcomer();
        change.add = [cluster.card(newcomer)];
      } else if (this.counts.changes % 3 === 1 && cluster.members.length === 5) {
        change.remove = [this.dice.pick(cluster.members.filter((name) => name !== survivor))];
      }
      const receipt = await cluster.change(change).catch(tolerate);
      this.counts[receipt ? 'changes' : 'failedChanges']++;
      this.#isChanging = !receipt;
    }
  }

  async #startNewcomer(): Promise<string> {
    const name = `newcomer-${++this.#newcomers}`;
    await this.cluster.makeNewcomer(name);
    await this.#links.front(name);
    await this.cluster.start(name);
    return name;
  }
}
