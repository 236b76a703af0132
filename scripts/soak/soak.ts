import { setTimeout as sleep } from 'node:timers/promises';
import { type Attestation, type ErrorCode, QuorateError } from '@quorate/core';
import type { RosterChange } from '@quorate/protocol';
import { Dice } from '../../test/simulation/world/dice.js';
import type { Cluster } from '../../test/support/cluster.js';
import { TestLog } from '../../test/support/logs.js';
import { memoryMiB } from '../../test/support/memory.js';
import type { Condition, Links } from './links.js';

export interface Goals {
  epochs: number;
  kills: number;
  changes: number;
}

/** Suffers every fault but a kill, so that its memory shows the whole run. */
export const survivor = 'node-1';
export const namespace = 'soak';

/** What faults may rightly cause. Any other refusal is a finding. */
const setbacks: ErrorCode[] = [
  'unreachable',
  'no-quorum',
  'proof-unavailable',
  'not-a-member',
  'member-silent',
  'change-stale',
];

function tolerate(error: unknown): undefined {
  if (error instanceof QuorateError && setbacks.includes(error.code)) return undefined;
  throw error;
}

/** Publishes epochs and changes the roster, while killing, pausing and cutting off members. */
export class Soak {
  readonly acknowledged: Attestation[] = [];
  readonly counts = { kills: 0, pauses: 0, linkFaults: 0, changes: 0, failedChanges: 0 };
  /** The survivor's resident memory after each epoch. */
  readonly memory: number[] = [];
  readonly #cluster: Cluster;
  readonly #links: Links;
  readonly #goals: Goals;
  readonly #dice: Dice;
  readonly #afflicted = new Set<string>();
  #newcomers = 0;
  #isOver = false;

  constructor(cluster: Cluster, links: Links, goals: Goals, seed: number) {
    this.#cluster = cluster;
    this.#links = links;
    this.#goals = goals;
    this.#dice = new Dice(seed);
  }

  async run(): Promise<void> {
    // The second saboteur rests longer; where the two meet, more than f members are out.
    const parts = [
      this.#publish(),
      this.#changeRoster(),
      this.#sabotage(300),
      this.#sabotage(6000),
    ];
    const outcomes = await Promise.allSettled(parts.map((part) => part.finally(() => this.stop())));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  stop(): void {
    this.#isOver = true;
  }

  /** How many there should have been by this epoch, to spread them over the run. */
  #due(goal: 'kills' | 'changes', epoch: number): number {
    return Math.floor((this.#goals[goal] * epoch) / this.#goals.epochs);
  }

  /** Holds the epochs back where they would outrun the faults and the changes. */
  async #publish(): Promise<void> {
    const { epochs } = this.#goals;
    const log = new TestLog('soak');
    for (let epoch = 1; epoch <= epochs && !this.#isOver; epoch++) {
      // Now and then a proof too large for a message, which goes through the spool.
      const blob = log.next(epoch % 100 === 20 ? 1900 : 2);
      const isOwed = (goal: 'kills' | 'changes'): boolean =>
        this.counts[goal] < this.#due(goal, epoch);
      while (!this.#isOver && (isOwed('kills') || isOwed('changes'))) {
        await sleep(20);
      }
      let attestation: Attestation | undefined;
      while (!attestation && !this.#isOver) {
        attestation = await this.#cluster.submit(namespace, blob).catch(tolerate);
      }
      if (attestation) this.acknowledged.push(attestation);
      this.memory.push(memoryMiB(this.#cluster.process(survivor).child.pid).now);
    }
  }

  async #sabotage(restMs: number): Promise<void> {
    while (!this.#isOver) {
      await sleep(this.#dice.between(0, restMs));
      if (this.counts.kills > this.#due('kills', this.acknowledged.length + 1)) continue;
      const victim = this.#dice.pick(
        this.#cluster.members.filter((name) => !this.#afflicted.has(name)),
      );
      this.#afflicted.add(victim);
      const fault = this.#dice.pick([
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
    const node = this.#cluster.process(victim);
    if (!node.isRunning && (await node.exited) === 0) return;
    if (!node.isRunning) throw new Error(`${victim} stopped by itself: ${node.stderr}`);
    await node.stop('SIGKILL');
    this.counts.kills++;
    await sleep(this.#dice.between(0, 500));
    await this.#cluster.start(victim);
  }

  async #pause(victim: string): Promise<void> {
    const { child } = this.#cluster.process(victim);
    child.kill('SIGSTOP');
    await sleep(this.#dice.between(0, 2500));
    child.kill('SIGCONT');
    this.counts.pauses++;
  }

  async #disturbLinks(victim: string, condition: Condition): Promise<void> {
    this.#links.set(victim, condition);
    await sleep(this.#dice.between(0, 2500));
    this.#links.set(victim, undefined);
    this.counts.linkFaults++;
  }

  /** Reshards, grows to five members and shrinks to four, over and over. */
  async #changeRoster(): Promise<void> {
    const { epochs, changes } = this.#goals;
    let newcomer: string | undefined;
    while (!this.#isOver) {
      await sleep(100);
      if (this.counts.changes >= Math.min(changes, (changes * this.acknowledged.length) / epochs))
        continue;
      const cluster = this.#cluster;
      const change: RosterChange = { type: 'roster', add: [], remove: [], move: [], absent: [] };
      // An earlier change may have gone through, though its answer was lost.
      await cluster.withClient(undefined, (client) => client.connect()).catch(tolerate);
      if (newcomer && cluster.members.includes(newcomer)) newcomer = undefined;
      if (this.counts.changes % 3 === 0 && cluster.members.length === 4) {
        newcomer ??= await this.#startNewcomer();
        change.add = [cluster.card(newcomer)];
      } else if (this.counts.changes % 3 === 1 && cluster.members.length === 5) {
        change.remove = [this.#dice.pick(cluster.members.filter((name) => name !== survivor))];
      }
      const receipt = await cluster.change(change).catch(tolerate);
      this.counts[receipt ? 'changes' : 'failedChanges']++;
    }
  }

  async #startNewcomer(): Promise<string> {
    const name = `newcomer-${++this.#newcomers}`;
    await this.#cluster.makeNewcomer(name);
    await this.#links.front(name);
    await this.#cluster.start(name);
    return name;
  }
}
