import { schemes } from '@quorate/core/custody';
import { limits, type RosterChange } from '@quorate/protocol';
import { faultsBorneBy } from '../invariants/arithmetic.js';
import type { Dice } from '../world/dice.js';
import type { World } from '../world/world.js';
import { type Admins, adminSigners, rosterChange } from './admins.js';
import type { Verdict } from './client.js';

const membersMax = 8;
/** In bad weather any change may fail, or lose to another. */
const mishaps: Verdict[] = ['change-stale', 'member-silent'];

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
      await this.#world.scheduler.sleep(this.#dice.between(0, 8000));
    }
  }

  /** The first change of a quorum that was founded without a key. */
  async setUpKey(): Promise<void> {
    const { history } = this.#world;
    while (!history.roster.key) {
      const down = this.#world.members.filter(({ isUp }) => !isUp);
      const absent = down.slice(0, faultsBorneBy(history.roster)).map(({ name }) => name);
      await this.#change({ newKey: history.roster.scheme, absent });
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
      () => this.#resize(dice.between(limits.membersMin, membersMax)),
      () => this.#resize(dice.between(limits.membersMin, membersMax)),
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

    const staying = world.members.filter(({ name }) => !change.remove?.includes(name));
    const down = staying.filter(({ isUp }) => !isUp);
    const excused = dice.chance(0.4) ? dice.sample(down.length > 0 ? down : staying, 1) : [];
    return { ...change, absent: excused.map(({ name }) => name) };
  }

  #resize(size: number): Partial<RosterChange> {
    const world = this.#world;
    const growth = size - world.members.length;
    return {
      add: Array.from({ length: Math.max(growth, 0) }, () => world.addNewcomer().identity.card),
      remove: this.#dice.sample(world.members, -growth).map(({ name }) => name),
    };
  }

  #replace(remove: string[]): Partial<RosterChange> {
    const successors = remove.map((name) =>
      this.#world.addNewcomer(this.#dice.chance(0.3) ? name : undefined),
    );
    return { remove, add: successors.map(({ identity }) => identity.card) };
  }
}
