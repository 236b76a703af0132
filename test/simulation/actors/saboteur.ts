import type { Roster } from '@quorate/protocol';
import { faultsBorneBy } from '../invariants/arithmetic.js';
import { soundSkewMsMax } from '../invariants/validity.js';
import type { Dice } from '../world/dice.js';
import type { Host } from '../world/host.js';
import { calm } from '../world/network.js';
import type { Observer, Outgoing } from '../world/observer.js';
import type { World } from '../world/world.js';

const wrongClockMs = 5 * 60_000;

/** Causes faults, in any number: safety must not depend on how many members are down. */
export class Saboteur implements Observer {
  readonly #world: World;
  readonly #dice: Dice;
  readonly #worstTimekeeper: Host;
  /** Crashes at random times seldom hit the few milliseconds that matter, so some lie in wait. */
  #ambushChance = 0;
  #isActive = false;

  constructor(world: World) {
    this.#world = world;
    this.#dice = world.dice.fork();
    this.#worstTimekeeper = this.#dice.pick(world.hosts);
    world.observers.push(this);
  }

  async rage(durationMs: number): Promise<void> {
    const dice = this.#dice;
    const { scheduler, hosts } = this.#world;
    const endMs = scheduler.nowMs + durationMs;
    const anyGroup = (): Host[] => dice.sample(this.#world.members, dice.between(1, 3));
    const deeds = [
      () => this.#changeWeather(),
      () => this.#crash(dice.pick(hosts)),
      () => this.#partition(anyGroup()),
      () => this.#partition(anyGroup()),
      () => this.#upsetClocks(),
      () => this.#pause(dice.pick(hosts)),
      () => this.#fillDisk(dice.pick(hosts)),
    ];
    this.#isActive = true;
    for (const host of hosts) host.clockRate = dice.between(90, 110) / 100;
    this.#changeWeather();
    while (scheduler.nowMs < endMs) {
      await scheduler.sleep(dice.between(50, 1200));
      dice.pick(deeds)();
    }
  }

  /** Ends all faults, except that members stay down for good as far as f leaves room. */
  heal(): void {
    const world = this.#world;
    this.#isActive = false;
    world.network.weather = calm;
    world.network.mend();
    world.slowChecks.durationMsMax = 100;
    const down: Host[] = [];
    for (const host of this.#dice.sample(world.members, this.#dice.between(0, 2))) {
      const faulty = [...world.hosts.filter(({ isHonest }) => !isHonest), ...down, host];
      if (this.#rostersInPlay().every((roster) => bears(roster, faulty))) down.push(host);
    }
    world.trace.note('faults', `end; down for good: ${down.map(({ label }) => label)}`);
    for (const host of world.hosts) {
      host.writeMsMax = 5;
      host.isDiskFull = false;
      if (Math.abs(host.clockSkewMs) > soundSkewMsMax) host.clockSkewMs = 0;
      if (down.includes(host)) host.crash();
      else host.start();
    }
  }

  onLedgerWritten(host: Host): void {
    this.#ambush(host, 1);
  }

  onShardsWritten(host: Host): void {
    this.#ambush(host, 2);
  }

  onSent(host: Host, { message }: Outgoing): void {
    if (message.type === 'certified' || message.type === 'decided') this.#ambush(host, 3);
    if (message.type === 'propose') this.#ambush(host, 1);
  }

  #ambush(host: Host, weight: number): void {
    if (!this.#isActive || !this.#dice.chance(this.#ambushChance * weight)) return;
    if (this.#dice.chance(0.7)) this.#crash(host);
    else this.#partition([host]);
  }

  #partition(group: Host[]): void {
    const { network, scheduler } = this.#world;
    network.partition(group, this.#dice.pick(['both ways', 'one way'] as const));
    scheduler.after(this.#outageMs(), () => network.mend());
  }

  /** Mostly short, or the quorum would do little but wait. */
  #outageMs(): number {
    return this.#dice.between(1, this.#dice.pick([50, 500, 1500, 4000]));
  }

  #crash(host: Host): void {
    host.crash();
    this.#world.scheduler.after(this.#outageMs(), () => {
      if (this.#isActive) host.start();
    });
  }

  #pause(host: Host): void {
    const pauseMs = this.#outageMs();
    this.#world.trace.note(host.label, `is paused for ${pauseMs} ms`);
    host.pausedUntilMs = this.#world.scheduler.nowMs + pauseMs;
  }

  /** The node stops at its next write, and is started again once there is room. */
  #fillDisk(host: Host): void {
    host.isDiskFull = true;
    this.#world.scheduler.after(this.#outageMs(), () => {
      host.isDiskFull = false;
      if (this.#isActive) host.start();
    });
  }

  #changeWeather(): void {
    const dice = this.#dice;
    const { network, slowChecks, hosts, trace } = this.#world;
    network.weather = {
      loss: dice.pick([0, 0, 0.02, 0.1, 0.3]),
      duplication: dice.pick([0, 0.1]),
      delayMsMax: dice.pick([5, 10, 30, 100, 400]),
      straggling: dice.pick([0, 0, 0.02, 0.1]),
    };
    slowChecks.durationMsMax = dice.pick([10, 100, 2000]);
    for (const host of hosts) host.writeMsMax = dice.pick([2, 5, 10, 50]);
    this.#ambushChance = dice.pick([0, 0.005, 0.02]);
    trace.note('network', JSON.stringify(network.weather));
  }

  /** One clock may be plain wrong. With the liars, several could date an entry at will. */
  #upsetClocks(): void {
    const dice = this.#dice;
    const { hosts, trace } = this.#world;
    for (const host of hosts) host.clockSkewMs = dice.between(-soundSkewMsMax, soundSkewMsMax);
    const worst = this.#worstTimekeeper;
    worst.clockSkewMs = dice.between(-wrongClockMs, wrongClockMs);
    trace.note('clocks', `jump; that of ${worst.label} is off by ${worst.clockSkewMs} ms`);
  }

  /** Each roster that some member still goes by, or that is about to be installed. */
  #rostersInPlay(): Roster[] {
    const { history, members } = this.#world;
    const pending = members.flatMap(({ disk }) => disk.ledger.ceremonies.map((one) => one.roster));
    return [...history.rosters.slice(-2), ...pending];
  }
}

/** An absent member has no shard, and so is a fault already. */
function bears(roster: Roster, hosts: Host[]): boolean {
  const faulty = roster.members.filter(
    ({ name, identityKey }) =>
      roster.absent.includes(name) || hosts.some(({ key }) => key === identityKey),
  );
  return faulty.length <= faultsBorneBy(roster);
}
