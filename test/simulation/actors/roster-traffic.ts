import { schemes } from '@quorate/core/custody';
import type { RosterChange } from '@quorate/protocol';
import { faultsBorneBy } from '../invariants/arithmetic.js';
import type { Dice } from '../world/dice.js';
import type { Host } from '../world/host.js';
import type { World } from '../world/world.js';
import { type Admins, adminSigners, rosterChange } from './admins.js';
import type { Verdict } from './client.js';

const sizes = [4, 4, 5, 5, 6, 7, 10];
/** Any change may lose to another or be spoilt. `Blame` checks who is named for it. */
const mishaps: Verdict[] = ['change-stale', 'member-silent', 'dealing-invalid', 'accusation-false'];

/** An admin who changes the roster at random. Two of these race each other. */
export class RosterTraffic {
  readonly #world: World;
  readonly #dice: Dice;
  readonly #admins: Admins;

  constructor(world: World, admins: Admins) {
    this.#world = world;
    this.#dice = world.dice.fork();
    this.#admins = admins;
  }

  async runWhile(shouldGoOn: () => boolean): Promise<void> {
    while (shouldGoOn()) {
      if (this.#dice.chance(0.1)) await this.#enrollDunce();
      else await this.#change(this.#anyChange());
      await this.#world.scheduler.sleep(this.#dice.between(0, 4000));
    }
  }

  /** The first change of a quorum that was founded without a key. */
  async setUpKey(): Promise<void> {
    const { history } = this.#world;
    for (let tries = 0; !history.roster.key; tries++) {
      const suspects = this.#world.members.filter(
        ({ isUp, isHonest }) => !isUp || (!isHonest && tries > 0),
      );
      await this.#change(this.#bearable({ newKey: history.roster.scheme }, suspects));
    }
  }

  async #change(parts: Partial<RosterChange>): Promise<void> {
    const request = this.#admins.sound(rosterChange(parts));
    await this.#admins.client.expect(request, ['granted', ...mishaps]);
  }

  async #enrollDunce(): Promise<void> {
    const dunce = this.#world.addNewcomer();
    dunce.passesExams = false;
    const request = this.#admins.approved(rosterChange({ add: [dunce.identity.card] }));
    await this.#admins.client.expect(request, ['enrollment-failed', 'change-stale']);
  }

  #anyChange(): Partial<RosterChange> {
    const dice = this.#dice;
    const world = this.#world;
    const names = world.members.map(({ name }) => name);
    const change = dice.pick<() => Partial<RosterChange>>([
      () => ({}),
      () => this.#resize(dice.pick(sizes)),
      () => this.#resize(dice.pick(sizes)),
      () => this.#replace(dice.sample(names, 1)),
      () => this.#replace(dice.sample(names, dice.between(2, names.length))),
      () => ({ newKey: dice.pick(schemes) }),
      () => {
        const url = `wss://moved-${world.history.roster.generation}.test`;
        return { move: [{ name: dice.pick(names), url, httpUrl: null }] };
      },
      () => {
        const keys = dice.sample(adminSigners, dice.between(1, 3)).map((one) => one.publicKey);
        return { admins: { keys, needed: dice.between(1, keys.length) } };
      },
    ])();

    const down = world.members.filter(({ isUp }) => !isUp);
    const leftOut = [
      ...(dice.chance(0.3) ? world.flawedIn(world.history.roster) : []),
      ...(dice.chance(0.4) ? dice.sample(down.length > 0 ? down : world.members, 1) : []),
    ];
    return this.#bearable(change, leftOut);
  }

  /** Replaces the flawed, and marks members absent, only so that the new roster has at most f faults. */
  #bearable(change: Partial<RosterChange>, toLeaveOut: Host[]): Partial<RosterChange> {
    const { add = [], remove = [] } = change;
    const staying = this.#world.members.filter(({ name }) => !remove.includes(name));
    const faultsMax = faultsBorneBy({ members: [...staying, ...add] });
    const flawed = staying.filter(({ isHonest }) => !isHonest);
    const surplus = this.#replace(flawed.splice(faultsMax).map(({ name }) => name));
    const others = staying.filter((host) => host.isHonest && toLeaveOut.includes(host));
    const absent = [
      ...flawed.filter((host) => toLeaveOut.includes(host)),
      ...others.slice(0, faultsMax - flawed.length),
    ];
    return {
      ...change,
      add: [...add, ...surplus.add],
      remove: [...remove, ...surplus.remove],
      absent: absent.map(({ name }) => name),
    };
  }

  #resize(size: number): Partial<RosterChange> {
    const world = this.#world;
    const growth = size - world.members.length;
    return {
      add: Array.from({ length: Math.max(growth, 0) }, () => world.addNewcomer().identity.card),
      remove: this.#dice.sample(world.members, -growth).map(({ name }) => name),
    };
  }

  #replace(remove: string[]): Pick<RosterChange, 'add' | 'remove'> {
    const successors = remove.map((name) =>
      this.#world.addNewcomer(this.#dice.chance(0.3) ? name : undefined),
    );
    return { remove, add: successors.map(({ identity }) => identity.card) };
  }
}
