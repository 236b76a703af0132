import { type Admins, rosterChange } from '../actors/admins.js';
import { demand } from '../invariants/violation.js';
import { Attacker } from '../liars/attacker.js';
import { Cabal } from '../liars/cabal.js';
import { lyingConduct } from '../liars/conduct.js';
import { falseDealing } from '../liars/false-dealing.js';
import { Siege } from '../liars/siege.js';
import type { Stage } from '../stage.js';
import { honest } from '../world/host.js';
import type { World } from '../world/world.js';

function replacing(world: World, admins: Admins, remove: string[]): ReturnType<Admins['sound']> {
  const add = remove.map((name) => world.addNewcomer(name).identity.card);
  return admins.sound(rosterChange({ add, remove }));
}

/** The coordinator m1 deals noise, and tries to install it with every confirmation that it gets. */
export async function dealFalsely(
  { world, admins, directory }: Stage,
  replaced: string[],
): Promise<void> {
  const liar = world.host('m1');
  const cabal = new Cabal(world, [liar]);
  const lying = lyingConduct(cabal, liar, [falseDealing], 1);
  // Its own member would abandon the ceremony at the first refusal.
  liar.conduct = (outgoing) =>
    cabal.falseDealing && outgoing.message.type !== 'transcript' ? [] : lying(outgoing);
  admins.client.timeoutMs = 6000;
  const answer = admins.client.send(replacing(world, admins, replaced), liar);
  await world.within(
    5000,
    'dealing',
    world.scheduler.until(() => cabal.falseDealing !== undefined),
  );
  await world.scheduler.sleep(200);

  const siege = new Siege(cabal, liar);
  const install = new Attacker(cabal, directory, admins).prematureInstall(siege);
  demand(install, 5, 'the ceremony closed before the liar could try');
  demand(
    !(await siege.push(siege.entryFor(install))),
    6,
    'shards that do not give the key were installed',
  );
  const isNamed = siege.targets.some(({ faults }) =>
    faults.some(({ code, culprits }) => code === 'dealing-invalid' && culprits.includes(liar.name)),
  );
  demand(isNamed, 8, 'nobody named the coordinator of a false dealing');
  liar.conduct = honest;
  await answer;
}

/** The coordinator m1 deals soundly to all but m4, and tries to install that all the same. */
export async function skipHolder({ world, admins, directory }: Stage): Promise<void> {
  const [liar, skipped] = [world.host('m1'), world.host('m4')];
  const cabal = new Cabal(world, [liar]);
  liar.conduct = (outgoing) =>
    outgoing.message.type === 'transcript' && outgoing.to === skipped.key ? [] : [outgoing];
  const answer = admins.client.send(admins.sound(rosterChange()), liar);
  const confirmers = (): number =>
    new Set(cabal.heard.filter(({ message }) => message.type === 'confirm').map(({ from }) => from))
      .size;
  await world.within(
    5000,
    'dealing',
    world.scheduler.until(() => confirmers() === 3),
  );

  const siege = new Siege(cabal, liar);
  const install = new Attacker(cabal, directory, admins).prematureInstall(siege);
  demand(install, 5, 'the ceremony closed before the liar could try');
  demand(!(await siege.push(siege.entryFor(install))), 6, 'a holder without a shard was installed');
  liar.conduct = honest;
  await answer;
}

/** All members are replaced, so those who leave must check. One of them tries to stay by refusing. */
export async function resistRemoval({ world, admins }: Stage): Promise<void> {
  const liar = world.host('m2');
  liar.flaw = 'liar';
  const refusal = { code: 'dealing-invalid' as const, message: 'no', culprits: [] };
  liar.conduct = ({ to, message }) => {
    if (message.type !== 'confirm') return [{ to, message }];
    const { ceremony, pass } = message;
    return [{ to, message: { type: 'decline', ceremony, pass, refusal } }];
  };
  for (const label of ['m3', 'm4']) world.network.slowDown(world.host(label), 30);
  const request = replacing(world, admins, ['m1', 'm2', 'm3', 'm4']);
  await admins.client.expectAtOnce(request, world.host('m1'));
}
