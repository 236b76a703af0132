import { isDeepStrictEqual } from 'node:util';
import type { Scheme } from '@quorate/core/custody';
import { faultsOf, limits, newestVersion, upgradeIn } from '@quorate/protocol';
import { Admins, rosterChange } from './actors/admins.js';
import { CheckpointTraffic } from './actors/checkpoint-traffic.js';
import { Directory } from './actors/directory.js';
import { EpochTraffic } from './actors/epoch-traffic.js';
import { cloneWhile, forgetWhile, misdateOnce } from './actors/mishaps.js';
import { Operators } from './actors/operators.js';
import { RosterTraffic } from './actors/roster-traffic.js';
import { Saboteur } from './actors/saboteur.js';
import { idle } from './idling.js';
import { checkMemoryAtRest } from './invariants/memory.js';
import { demand } from './invariants/violation.js';
import { Attacker } from './liars/attacker.js';
import { Cabal } from './liars/cabal.js';
import { corrupt } from './liars/conduct.js';
import { FalseWitness } from './liars/false-witness.js';
import { catchUp, settle } from './settling.js';
import { addContestedLog } from './stage.js';
import { Dice } from './world/dice.js';
import type { Flaw, Host } from './world/host.js';
import { World } from './world/world.js';

/** Rounds have grown long by the end of the faults, and a few may pass before one succeeds. */
const recoveryMsMax = 120_000;
const afterIdlingMsMax = 15_000;

interface Cast {
  members: number;
  rosterAdmins: number;
  keyless: boolean;
  /** One for each member that counts among the f. */
  flaws: Flaw[];
  hasAttacker: boolean;
  hasVictim: boolean;
  /** Unless all run the newest, the quorum is founded under the first rules. */
  versions: 'newest' | 'mixed' | 'upgraded';
  hasWrongClocks: boolean;
  idles: boolean;
  faultPhaseMs: number;
  witnesses: boolean;
  snapshotEntries: number | undefined;
}

/** A run costs about the square of its size, so large quorums are fewer and their runs shorter. */
function castOf(seed: number): Cast {
  const dice = new Dice(seed).fork().fork();
  const members = dice.pick([4, 4, 4, 4, 5, 5, 7, 7, 10]);
  const kinds = dice.pick<Flaw[]>([
    [],
    ['liar'],
    ['liar'],
    ['liar'],
    ['twin'],
    ['forgetful'],
    ['liar', 'twin', 'forgetful'],
  ]);
  const versions = dice.pick<Cast['versions']>(['newest', 'newest', 'newest', 'mixed', 'upgraded']);
  // The first release, and the first rules, are known not to bear these.
  const isNewest = versions === 'newest';
  const cast = {
    members,
    versions,
    hasVictim: versions !== 'mixed' && dice.chance(0.4),
    hasWrongClocks: isNewest && dice.chance(0.2),
    idles: isNewest && dice.chance(0.15),
    rosterAdmins: dice.pick([0, 1, 1, 2]),
    keyless: dice.chance(0.1),
    flaws: Array.from({ length: kinds.length > 0 ? faultsOf(members) : 0 }, () => dice.pick(kinds)),
    hasAttacker: dice.chance(0.7),
    faultPhaseMs: (dice.between(30_000, 110_000) / members) | 0,
  };
  if (versions === 'mixed' || dice.chance(0.4)) {
    return { ...cast, witnesses: false, snapshotEntries: undefined };
  }
  // With more entries in each second, such a run gets fewer seconds.
  return {
    ...cast,
    faultPhaseMs: cast.faultPhaseMs >> 1,
    witnesses: dice.chance(0.85),
    snapshotEntries: dice.pick([2, 3, 5, 8, 1000]),
  };
}

/** Runs a quorum through random traffic, faults and lies, heals it and requires progress. */
export async function runSeed(seed: number, scheme: Scheme): Promise<World> {
  const cast = castOf(seed);
  const { members, keyless, snapshotEntries } = cast;
  const rules = cast.versions === 'newest' ? newestVersion : 1;
  const world = await World.create(seed, { scheme, members, keyless, rules, snapshotEntries });
  const replay = `npm run simulate -- --scheme ${scheme} --seed ${seed}`;
  await world.run(`Seed ${seed}, ${members} members. To replay: ${replay}`, () =>
    new RandomRun(world, cast).play(),
  );
  return world;
}

class RandomRun {
  readonly #world: World;
  readonly #cast: Cast;
  readonly #admins: Admins;
  readonly #directory: Directory;
  readonly #checkpoints: CheckpointTraffic | undefined;
  readonly #flawed: Host[];
  #attacker: Attacker | undefined;
  #isRaging = true;
  #isAttacked = true;

  constructor(world: World, cast: Cast) {
    this.#world = world;
    this.#cast = cast;
    this.#admins = new Admins(world);
    this.#directory = new Directory(
      world,
      'log',
      world.dice.pick(['publisher', 'publisher', 'source'] as const),
    );
    this.#checkpoints = cast.witnesses ? new CheckpointTraffic(world, this.#admins) : undefined;
    this.#flawed = world.dice.sample(world.members, cast.flaws.length);
    for (const { client } of [this.#admins, this.#directory]) client.hastiness = 0.1;
  }

  async play(): Promise<void> {
    const world = this.#world;
    const isRaging = (): boolean => this.#isRaging;
    // During the faults, this takes so long that few checkpoints would meet any.
    if (this.#cast.versions === 'newest' && !this.#cast.keyless) await this.#checkpoints?.setUp();
    const mishaps = [
      cloneWhile(world, this.#those('twin'), isRaging),
      ...this.#those('forgetful').map((host) => forgetWhile(world, host, isRaging)),
      this.#cast.hasWrongClocks && misdateOnce(world),
      this.#changeVersionsWhile(isRaging),
    ];
    const cabal = new Cabal(world, this.#those('liar'));
    if (this.#cast.hasVictim) cabal.victim = this.#anyHonest();
    corrupt(cabal);
    const hasKey = new RosterTraffic(world, this.#admins).setUpKey();
    const traffic = Promise.all([...mishaps, hasKey.then(() => this.#sendTraffic())]);
    await Promise.all([
      traffic,
      hasKey.then(() => this.#attack(cabal)),
      this.#rageAndRecover(traffic, cabal),
    ]);
    if (this.#cast.idles) {
      await idle(world, cabal, this.#attacker);
      await world.within(afterIdlingMsMax, 'the first epoch after idling', this.#publishOnTime());
    }
    await settle(world);
    checkMemoryAtRest(this.#anyHonest());
  }

  async #changeVersionsWhile(shouldGoOn: () => boolean): Promise<void> {
    const { versions } = this.#cast;
    if (versions === 'newest') return;
    const operators = new Operators(this.#world, this.#admins);
    await (versions === 'mixed'
      ? operators.shuffleWhile(shouldGoOn)
      : operators.upgradeWhile(shouldGoOn));
  }

  /** Whatever the clocks said before, the attestation has today's date. */
  async #publishOnTime(leader = this.#anyHonest()): Promise<void> {
    const world = this.#world;
    await this.#directory.publishVia(leader);
    const signed = this.#directory.signed.at(-1);
    const entry = world.history.entries.findLast(({ request }) =>
      isDeepStrictEqual(request, signed),
    );
    const aheadMs = (entry?.timestamp ?? Number.NaN) - world.wallMs;
    demand(aheadMs < limits.setBackMs, 2, `an attestation is dated ${aheadMs / 1000} s ahead`);
  }

  #those(flaw: Flaw): Host[] {
    return this.#flawed.filter((_, index) => this.#cast.flaws[index] === flaw);
  }

  async #sendTraffic(): Promise<void> {
    const [world, admins] = [this.#world, this.#admins];
    const sources = [
      new EpochTraffic(world, this.#directory, admins),
      ...Array.from({ length: this.#cast.rosterAdmins }, () => new RosterTraffic(world, admins)),
    ];
    const sending = sources.map((source) => source.runWhile(() => this.#isRaging));
    await Promise.all([...sending, this.#sendCheckpoints()]);
  }

  /** Only the newest rules have a witness, so it may have to wait for an upgrade. */
  async #sendCheckpoints(): Promise<void> {
    if (!this.#checkpoints) return;
    const { scheduler, history } = this.#world;
    const hasRules = (): boolean =>
      this.#cast.versions === 'newest' || history.entries.some(({ request }) => upgradeIn(request));
    await scheduler.until(() => hasRules() || !this.#isRaging);
    if (hasRules()) await this.#checkpoints.runWhile(() => this.#isRaging);
  }

  async #attack(cabal: Cabal): Promise<void> {
    if (cabal.liars.length === 0 || !this.#cast.hasAttacker) return;
    const contested = await addContestedLog(this.#world, this.#admins);
    this.#attacker = new Attacker(cabal, contested, this.#admins);
    const falseWitness = this.#checkpoints && new FalseWitness(cabal, this.#checkpoints.contested);
    await this.#attacker.runWhile(() => this.#isAttacked, falseWitness?.moves);
  }

  /** The liars lie on after the network heals, and honest leaders must get through regardless. */
  async #rageAndRecover(traffic: Promise<unknown>, { victim }: Cabal): Promise<void> {
    const world = this.#world;
    const saboteur = new Saboteur(world);
    await saboteur.rage(this.#cast.faultPhaseMs);
    this.#isRaging = false;
    saboteur.heal();
    await world.within(recoveryMsMax, 'answering all requests after the faults', traffic);

    await catchUp(world);
    for (const { client } of [this.#admins, this.#directory]) client.timeoutMs = recoveryMsMax;
    const first = this.#honestAndUp().find((host) => host === victim) ?? this.#anyHonest();
    await Promise.all([this.#publishOnTime(first), this.#cosignVia(first)]);
    await this.#publishOnTime(this.#anyHonest(first));
    if (world.dice.chance(0.3)) await this.#reshardAmongTheSound();
    this.#isAttacked = false;
  }

  async #cosignVia(leader: Host): Promise<void> {
    if (!this.#checkpoints?.isSetUp) return;
    const log = this.#world.dice.pick(this.#checkpoints.logs);
    log.client.timeoutMs = recoveryMsMax;
    await log.publishVia(leader);
  }

  #honestAndUp(): Host[] {
    return this.#world.members.filter(({ isUp, isHonest }) => isUp && isHonest);
  }

  #anyHonest(except?: Host): Host {
    return this.#world.dice.pick(this.#honestAndUp().filter((host) => host !== except));
  }

  /** A member that forgot its shard is dealt in again. Liars and twins could block it, unless absent. */
  async #reshardAmongTheSound(): Promise<void> {
    const world = this.#world;
    const isUnsound = ({ isUp, flaw }: Host): boolean =>
      !isUp || flaw === 'liar' || flaw === 'twin';
    const absent = world.members.filter(isUnsound).map(({ name }) => name);
    const request = this.#admins.sound(rosterChange({ absent }));
    await this.#admins.client.expectAtOnce(request, this.#anyHonest());
  }
}
