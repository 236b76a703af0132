import { Admins } from './actors/admins.js';
import { Directory } from './actors/directory.js';
import { settle } from './settling.js';
import type { Charter } from './world/founding.js';
import { World } from './world/world.js';

export interface Stage {
  world: World;
  admins: Admins;
  directory: Directory;
}

/** A log with a source, so that a liar needs no publisher's signature to propose its epochs. */
export async function addContestedLog(world: World, admins: Admins): Promise<Directory> {
  const contested = new Directory(world, 'contested', 'source');
  await admins.enact(contested.registration);
  return contested;
}

/**
 * Plays a script on a calm network, to a quorum that audits one namespace. Afterwards the quorum
 * must still sign, and settle.
 */
export async function play(
  title: string,
  charter: Charter,
  script: (stage: Stage) => Promise<void>,
): Promise<World> {
  const world = await World.create(1, charter);
  const admins = new Admins(world);
  const directory = new Directory(world, 'log');
  await world.run(title, async () => {
    await admins.client.expectAtOnce(admins.sound(directory.registration), world.host('m1'));
    await script({ world, admins, directory });
    await directory.publish();
    await settle(world);
  });
  return world;
}
