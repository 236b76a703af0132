import type { Scheme } from '@quorate/core/custody';
import { Admins, rosterChange } from './actors/admins.js';
import { Directory } from './actors/directory.js';
import { EpochTraffic } from './actors/epoch-traffic.js';
import { RosterTraffic } from './actors/roster-traffic.js';
import { Saboteur } from './actors/saboteur.js';
import { settle } from './settling.js';
import { Dice } from './world/dice.js';
import { World } from './world/world.js';

const faultPhaseMs = 25_000;
/** Rounds have grown long by the end of the faults, and a few may pass before one succeeds. */
const recoveryMsMax = 120_000;

/** Runs a quorum through random traffic and faults, heals it and requires progress. */
export async function runSeed(seed: number, scheme: Scheme): Promise<World> {
  const dice = new Dice(seed).fork().fork();
  const members = dice.pick([4, 4, 5, 7]);
  const rosterAdmins = dice.pick([0, 1, 2, 2]);
  const keyless = dice.chance(0.15);
  const world = await World.create(seed, { scheme, members, keyless });
  const replay = `npm run simulate -- --scheme ${scheme} --seed ${seed}`;

  await world.run(`Seed ${seed}, ${members} members. To replay: ${replay}`, async () => {
    const admins = new Admins(world);
    const saboteur = new Saboteur(world);
    const published = new Directory(world, 'published');
    const directories = [published, new Directory(world, 'sourced', 'source')];
    let isRaging = true;

    const sendTraffic = async (): Promise<void> => {
      await new RosterTraffic(world, admins).setUpKey();
      const sources = [
        ...directories.map((directory) => new EpochTraffic(world, directory, admins)),
        ...Array.from({ length: rosterAdmins }, () => new RosterTraffic(world, admins)),
      ];
      await Promise.all(sources.map((source) => source.runWhile(() => isRaging)));
    };
    const traffic = sendTraffic();
    const rageAndHeal = async (): Promise<void> => {
      await saboteur.rage(faultPhaseMs);
      isRaging = false;
      saboteur.heal();
      await world.within(recoveryMsMax, 'answering all requests after the faults', traffic);
    };
    await Promise.all([traffic, rageAndHeal()]);

    await settle(world);
    if (rosterAdmins > 0) await reshardAmongTheLiving(world, admins);
    for (const member of world.members.filter(({ isUp }) => isUp)) {
      await published.publishVia(member);
    }
    await settle(world);
  });
  return world;
}

async function reshardAmongTheLiving(world: World, admins: Admins): Promise<void> {
  const absent = world.members.filter(({ isUp }) => !isUp).map(({ name }) => name);
  const via = world.dice.pick(world.members.filter(({ isUp }) => isUp));
  await admins.client.expectAtOnce(admins.sound(rosterChange({ absent })), via);
}
