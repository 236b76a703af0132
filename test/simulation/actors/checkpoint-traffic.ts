// What transparency logs, their admins and strangers send to the witness at random.
import type { Dice } from '../world/dice.js';
import type { Host } from '../world/host.js';
import type { World } from '../world/world.js';
import type { Admins } from './admins.js';
import { TransparencyLog } from './transparency-log.js';

export class CheckpointTraffic {
  readonly logs: TransparencyLog[];
  /** Left to the attacker. */
  readonly contested: TransparencyLog;
  readonly #world: World;
  readonly #dice: Dice;
  readonly #admins: Admins;
  #revision = 0;

  constructor(world: World, admins: Admins) {
    this.#world = world;
    this.#dice = world.dice.fork();
    this.#admins = admins;
    this.logs = ['a', 'b', 'c'].map((name) => new TransparencyLog(world, `${name}.test/log`));
    this.contested = new TransparencyLog(world, 'contested.test/log');
  }

  get isSetUp(): boolean {
    return this.#revision >= 2;
  }

  async setUp(): Promise<void> {
    const logs = [...this.logs, this.contested].map(({ vkey }) => ({ vkey }));
    await this.#admins.enact({ type: 'witness-setup', revision: 0, name: 'witness.test' });
    await this.#admins.enact({ type: 'witness-import', revision: 1, logs });
    this.#revision = 2;
  }

  async runWhile(shouldGoOn: () => boolean): Promise<void> {
    for (const { client } of this.logs) client.hastiness = 0.2;
    if (!this.isSetUp) await this.setUp();
    do {
      // The logs start with one member, so that their checkpoints share runs.
      const via = this.#admins.client.anyMember();
      await Promise.all(this.logs.map((log) => this.#move(log, via)));
      await this.#world.scheduler.sleep(this.#dice.between(0, 500));
    } while (shouldGoOn());
  }

  async #move(log: TransparencyLog, via: Host): Promise<void> {
    const dice = this.#dice;
    if (dice.chance(0.5)) {
      const others = Array.from({ length: dice.between(1, 2) }, () => log.client.anyMember());
      return log.race([via, ...others]);
    }
    await log.publish(via);
    // Changes to the witness go one at a time, so only one log is ever retired.
    if (log === this.logs[0]) return this.#retireAndAdd(log);
    return dice.chance(0.5) ? this.#replay(log) : this.#sendFlawed(log);
  }

  /** A stranger sends old requests and asks for fresh times. The invariants judge what comes of it. */
  async #replay(log: TransparencyLog): Promise<void> {
    const dice = this.#dice;
    const { client, cosigned } = log;
    for (let wave = 0; wave < 3; wave++) {
      const via = client.anyMember();
      const requests = [log.sound(cosigned, cosigned.size), dice.pick(log.sent)];
      await Promise.all(requests.map((one) => client.send(one, via, dice.between(1, 2000))));
      await this.#world.scheduler.sleep(dice.between(0, 700));
    }
  }

  async #sendFlawed(log: TransparencyLog): Promise<void> {
    const { cosigned, client } = log;
    const [request, refusal] = this.#dice.pick(log.flawedAfter(cosigned));
    // A member may not have the last tree yet, if the answer to that one was lost.
    await client.expect(request, [refusal, 'size-mismatch']);
  }

  /** Whatever key the log comes back with, it must go on from the tree that it had. */
  async #retireAndAdd(log: TransparencyLog): Promise<void> {
    const { origin, client } = log;
    await this.#admins.enact({ type: 'witness-retire', revision: this.#revision++, origin });
    // A member that it was left with may propose it once the log is back.
    const next = log.grow();
    await client.expect(log.sound(next, log.cosigned.size), ['unauthorized']);
    const [fork, { size }] = [log.forkOf(), log.cosigned];
    if (this.#dice.chance(0.5)) log.changeKey();
    const grant = { vkey: log.vkey };
    await this.#admins.enact({ type: 'witness-add', revision: this.#revision++, log: grant });
    const afresh = log.sound(fork, this.#dice.pick([0, size]));
    await client.expect(afresh, ['size-mismatch', 'fork', 'proof-invalid']);
    await log.submit(next);
  }
}
