import { newestVersion, upgradeIn } from '@quorate/protocol';
import type { Dice } from '../world/dice.js';
import type { Host } from '../world/host.js';
import type { World } from '../world/world.js';
import type { Admins } from './admins.js';

/** Move their nodes between the first release and this one, while an admin tries to raise the rules. */
export class Operators {
  readonly #world: World;
  readonly #dice: Dice;
  readonly #admins: Admins;

  constructor(world: World, admins: Admins) {
    this.#world = world;
    this.#dice = world.dice.fork();
    this.#admins = admins;
    for (const host of world.hosts) if (this.#dice.chance(0.6)) host.install(1);
  }

  get isRaised(): boolean {
    return this.#world.history.entries.some(({ request }) => upgradeIn(request));
  }

  /** Any node may go either way, and the rules stay as they are. */
  async shuffleWhile(shouldGoOn: () => boolean): Promise<void> {
    const dice = this.#dice;
    while (shouldGoOn()) {
      dice.pick(this.#world.hosts).install(dice.pick([1, newestVersion]));
      await this.#world.scheduler.sleep(dice.between(100, 2000));
    }
  }

  /** One node at a time, with a step back now and then, even while the rules are being raised. */
  async upgradeWhile(shouldGoOn: () => boolean): Promise<void> {
    const dice = this.#dice;
    const world = this.#world;
    const isOld = ({ version }: Host): boolean => version < newestVersion;
    const rolling = async (): Promise<void> => {
      while (shouldGoOn()) {
        dice.sample(world.hosts.filter(isOld), 1)[0]?.install(newestVersion);
        if (dice.chance(0.15)) dice.pick(world.hosts).install(1);
        await world.scheduler.sleep(dice.between(100, Math.round(6000 / world.members.length)));
      }
      for (const host of world.hosts) host.install(newestVersion);
    };
    await Promise.all([rolling(), this.#raiseRules(shouldGoOn)]);
  }

  /** A member that stays down keeps the rules as they are, and so may one that is not honest. */
  async #raiseRules(isRaging: () => boolean): Promise<void> {
    const world = this.#world;
    const mustSucceed = (): boolean => world.members.every((host) => host.isUp && host.isHonest);
    while (!this.isRaised && (isRaging() || mustSucceed())) {
      const request = this.#admins.sound({ type: 'upgrade', rules: newestVersion });
      await this.#admins.client.expect(request, ['granted', 'version-unsupported', 'change-stale']);
      await world.scheduler.sleep(this.#dice.between(100, 1500));
    }
  }
}
