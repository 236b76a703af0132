import { type Hex, invariant } from '@quorate/core';
import type { Genesis, HeldShard, Roster } from '@quorate/protocol';
import { quorumIdOf } from '../../../packages/protocol/src/ledger/statements.js';
import { Answers } from '../invariants/answers.js';
import { Blame } from '../invariants/blame.js';
import { Cosigning } from '../invariants/cosigning.js';
import { Durability } from '../invariants/durability.js';
import { History } from '../invariants/history.js';
import { KeySafety } from '../invariants/key-safety.js';
import { Nonces } from '../invariants/nonces.js';
import { States } from '../invariants/states.js';
import { Validity } from '../invariants/validity.js';
import { Versions } from '../invariants/versions.js';
import { Violation } from '../invariants/violation.js';
import { seedShardLibrary } from '../stand-ins/shard-random.js';
import { Dice } from './dice.js';
import { Disk } from './disk.js';
import { type Charter, type Founding, found, foundedAtMs } from './founding.js';
import { Host } from './host.js';
import { type Identity, identityOf } from './identities.js';
import { Network } from './network.js';
import type { Observer } from './observer.js';
import { Scheduler } from './scheduler.js';
import { SlowChecks } from './slow-checks.js';
import { Trace } from './trace.js';

/** No script needs this long, so one that gets here has stalled. */
const runMsMax = 15 * 60_000;
const traceLinesShown = 60;

/** A failed run, with what led up to it. */
export class RunFailure extends Error {
  override readonly name = 'RunFailure';
  readonly reason: string;
  readonly heading: string;
  readonly trace: string[];

  constructor(heading: string, trace: string[], cause: unknown) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    super([reason, heading, ...trace.slice(-traceLinesShown)].join('\n'), { cause });
    this.reason = reason;
    this.heading = heading;
    this.trace = trace;
  }
}

/** A quorum and all around it, watched by the invariants from its first moment. */
export class World {
  readonly scheduler = new Scheduler();
  readonly trace = new Trace(this);
  readonly hosts: Host[] = [];
  readonly dice: Dice;
  readonly genesis: Genesis;
  readonly quorum: Hex;
  readonly snapshotEntries: number;
  readonly network: Network;
  readonly slowChecks: SlowChecks;
  readonly history: History;
  readonly cosigning = new Cosigning();
  readonly states = new States(this);
  readonly validity: Validity;
  readonly keySafety: KeySafety;
  readonly answers: Answers;
  /** They watch honest hosts only. */
  invariants: Observer[];
  readonly observers: Observer[] = [];
  readonly #hostsByKey = new Map<Hex, Host>();
  /** How far all clocks are ahead together, and the most that they have been. */
  readonly clockError = { ms: 0, worstMs: 0 };
  #skippedMs = 0;

  static async create(seed: number, charter: Charter): Promise<World> {
    const dice = new Dice(seed);
    const secrets = dice.fork();
    seedShardLibrary(secrets);
    const founding = await found(charter, (length) => secrets.bytes(length));
    return new World(dice, founding, charter);
  }

  private constructor(dice: Dice, { genesis, founders }: Founding, charter: Charter) {
    this.snapshotEntries = charter.snapshotEntries ?? Number.POSITIVE_INFINITY;
    this.dice = dice;
    this.genesis = genesis;
    this.quorum = quorumIdOf(genesis);
    this.network = new Network(this);
    this.slowChecks = new SlowChecks(this);
    this.history = new History(this);
    this.validity = new Validity(this);
    this.keySafety = new KeySafety(this);
    this.answers = new Answers(this);
    this.invariants = [
      new Durability(this),
      this.history,
      this.states,
      this.validity,
      this.keySafety,
      this.answers,
      new Blame(this),
      new Nonces(),
      new Versions(this),
    ];
    for (const { identity, shards } of founders) this.#addFresh(identity, shards);
  }

  /** The true time, from which each host's clock is off. */
  get wallMs(): number {
    return foundedAtMs + this.scheduler.nowMs + this.#skippedMs;
  }

  /** The hosts of the latest roster that an honest disk holds. */
  get members(): Host[] {
    return this.history.roster.members.map(({ identityKey }) => this.hostWithKey(identityKey));
  }

  host(label: string): Host {
    const host = this.hosts.find((candidate) => candidate.label === label);
    invariant(host, `there is a host ${label}`);
    return host;
  }

  /** Of twins, the original. */
  hostWithKey(identityKey: Hex): Host {
    const host = this.#hostsByKey.get(identityKey);
    invariant(host, 'there is a host for each key');
    return host;
  }

  /** Starts a node that waits to be enrolled. */
  addNewcomer(name?: string): Host {
    return this.#addFresh(identityOf(`m${this.hosts.length + 1}`, name), []);
  }

  /** Starts a second node from a copy of this one's folder. */
  addTwin(original: Host): Host {
    const identity = { ...original.identity, label: `${original.label}'` };
    const copy = this.#addHost(identity, original.disk.copy());
    original.flaw = 'twin';
    copy.flaw = 'twin';
    return copy;
  }

  /** The members of a roster who count among its f. */
  flawedIn({ members }: Pick<Roster, 'members'>): Host[] {
    return members
      .map(({ identityKey }) => this.hostWithKey(identityKey))
      .filter(({ isHonest }) => !isHonest);
  }

  /** Moves all wall clocks on, which spares simulating minutes of heartbeats. */
  skipWallTime(skippedMs: number): void {
    this.trace.note('clocks', `skip ${skippedMs / 1000} s`);
    this.#skippedMs += skippedMs;
  }

  /** Sets every member's clock that far ahead, on top of its own skew. */
  setClocksAhead(ms: number): void {
    this.trace.note('clocks', `are all ${ms / 1000} s ahead`);
    this.clockError.ms = ms;
    this.clockError.worstMs = Math.max(ms, this.clockError.worstMs);
  }

  /** Rule 5: ends the run unless the work is done in that much simulated time. */
  async within<T>(limitMs: number, goal: string, work: Promise<T>): Promise<T> {
    let isDone = false;
    this.scheduler.after(limitMs, () => {
      if (!isDone) throw new Violation(5, `${goal} took more than ${limitMs / 1000} s`);
    });
    const result = await work;
    isDone = true;
    return result;
  }

  /** @throws RunFailure under `heading`, which should say how to run the script again. */
  async run(heading: string, script: () => Promise<void>): Promise<void> {
    try {
      await this.scheduler.run(() => this.within(runMsMax, 'the run', script()));
    } catch (error) {
      throw new RunFailure(heading, this.trace.lines, error);
    }
  }

  #addFresh(identity: Identity, shards: HeldShard[]): Host {
    return this.#addHost(identity, new Disk(this.genesis, shards));
  }

  #addHost(identity: Identity, disk: Disk): Host {
    const host = new Host(this, identity, disk);
    this.hosts.push(host);
    if (!this.#hostsByKey.has(host.key)) this.#hostsByKey.set(host.key, host);
    host.start();
    return host;
  }
}
