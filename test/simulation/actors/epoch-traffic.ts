// What a directory, and those who meddle with it, send at random. Each knows the verdict it is due.
import { demand } from '../invariants/violation.js';
import type { Dice } from '../world/dice.js';
import type { Host } from '../world/host.js';
import { signerOf } from '../world/identities.js';
import type { World } from '../world/world.js';
import type { Admins } from './admins.js';
import { Directory } from './directory.js';

export class EpochTraffic {
  readonly #world: World;
  readonly #dice: Dice;
  readonly #directory: Directory;
  readonly #admins: Admins;
  /** A second log, so that runs mix namespaces and rival leaders both have runs. */
  #neighbour: Directory | undefined;
  #revision = 0;

  constructor(world: World, directory: Directory, admins: Admins) {
    this.#world = world;
    this.#dice = world.dice.fork();
    this.#directory = directory;
    this.#admins = admins;
  }

  async runWhile(shouldGoOn: () => boolean): Promise<void> {
    const moves = [
      () => this.#directory.publish(),
      () => this.#raceRivals(),
      () => this.#raceRivals(),
      () => this.#raceCopies(),
      () => this.#pipeline(this.#directory),
      () => this.#pipelineTwo(),
      () => this.#repeat(),
      () => this.#sendFlawed(),
      () => this.#sendFlawed(),
      () => this.#pause(),
      () => this.#publishAndAsk(),
    ];
    await this.#admins.enact(this.#directory.registration);
    while (shouldGoOn()) {
      await this.#dice.pick(moves)();
      await this.#world.scheduler.sleep(this.#dice.between(0, 1500));
    }
  }

  async #publishAndAsk(): Promise<void> {
    const { client } = this.#directory;
    await this.#directory.publish();
    await Promise.all([1, 2].map(() => client.checkReport(client.anyMember())));
  }

  async #raceRivals(): Promise<void> {
    const directory = this.#directory;
    const rivals = Array.from({ length: this.#dice.between(2, 4) }, () => directory.sound());
    const verdicts = await Promise.all(
      rivals.map((rival) => directory.client.expect(rival, ['granted', 'fork'])),
    );
    const winners = rivals.filter((_, index) => verdicts[index] === 'granted');
    demand(winners.length === 1, 1, `${winners.length} rival roots were signed for one epoch`);
    directory.signed.push(...winners);
  }

  async #raceCopies(): Promise<void> {
    const { client, signed } = this.#directory;
    const request = this.#directory.sound();
    await Promise.all([client.expect(request, ['granted']), client.expect(request, ['granted'])]);
    signed.push(request);
  }

  async #pipelineTwo(): Promise<void> {
    if (!this.#neighbour) {
      this.#neighbour = new Directory(this.#world, 'neighbour');
      await this.#admins.enact(this.#neighbour.registration);
    }
    const via = this.#dice.chance(0.5) ? this.#neighbour.client.anyMember() : undefined;
    await Promise.all([this.#directory, this.#neighbour].map((log) => this.#pipeline(log, via)));
  }

  async #pipeline(directory: Directory, via: Host = directory.client.anyMember()): Promise<void> {
    const { client } = directory;
    const batch = directory.backlog(this.#dice.between(2, 6));
    const verdicts = await Promise.all(
      batch.map((request) => client.expect(request, ['granted', 'epoch-gap'], via)),
    );
    // A retry can overtake the epoch before it, which is then truly missing.
    for (const [index, request] of batch.entries()) {
      if (verdicts[index] !== 'granted') await client.expect(request, ['granted']);
    }
    directory.signed.push(...batch);
  }

  async #repeat(): Promise<void> {
    const { client, signed } = this.#directory;
    if (signed.length > 0) await client.expect(this.#dice.pick(signed), ['granted']);
  }

  async #sendFlawed(): Promise<void> {
    const directory = this.#directory;
    const { client } = directory;
    const step = directory.stepAfter();
    const stranger = signerOf('stranger');
    const disable = { type: 'namespace-update', name: directory.name, disabled: true } as const;
    const flaws = [
      () => {
        this.#world.slowChecks.invalidate(step.current);
        return client.expect(directory.request(step), ['proof-current-mismatch']);
      },
      () => client.expect(directory.request(step, stranger), ['unauthorized']),
      () => client.expect(directory.request(directory.stepAfter(step)), ['epoch-gap']),
      () => client.expect(directory.request({ ...step, previous: directory.newRoot() }), ['fork']),
      () => client.expect({ ...directory.request(step), namespace: 'x' }, ['namespace-unknown']),
      () => {
        const forged = this.#admins.write({ ...disable, revision: this.#revision }, [stranger]);
        return client.expect(forged, ['unauthorized', 'change-stale']);
      },
    ];
    await this.#dice.pick(flaws)();
  }

  async #pause(): Promise<void> {
    const directory = this.#directory;
    const update = { type: 'namespace-update', name: directory.name } as const;
    await this.#admins.enact({ ...update, revision: this.#revision++, disabled: true });
    // A member that an earlier try was left with may propose it once the namespace is enabled.
    const request = directory.sound();
    await directory.client.expect(request, ['namespace-disabled']);
    await this.#admins.enact({ ...update, revision: this.#revision++, disabled: false });
    await directory.client.expect(request, ['granted']);
    directory.signed.push(request);
  }
}
