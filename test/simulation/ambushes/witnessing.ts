// Ambushes on the witness and on snapshots.
import { type Request, witnessing } from '@quorate/protocol';
import { stateHashOf } from '../../../packages/protocol/src/ledger/state.js';
import { CheckpointTraffic } from '../actors/checkpoint-traffic.js';
import { Directory } from '../actors/directory.js';
import type { TransparencyLog } from '../actors/transparency-log.js';
import { demand } from '../invariants/violation.js';
import { Cabal } from '../liars/cabal.js';
import { falseOffers } from '../liars/false-offers.js';
import { FalseWitness } from '../liars/false-witness.js';
import { Siege } from '../liars/siege.js';
import { catchUp } from '../settling.js';
import type { Stage } from '../stage.js';
import type { Host } from '../world/host.js';
import type { World } from '../world/world.js';

async function witnessedLog({ world, admins }: Stage): Promise<TransparencyLog> {
  const traffic = new CheckpointTraffic(world, admins);
  await traffic.setUp();
  await traffic.contested.publish();
  await catchUp(world);
  return traffic.contested;
}

/** Publishes until the host, which is down, needs entries that every other member has dropped. */
async function leaveBehind(world: World, log: TransparencyLog, host: Host): Promise<void> {
  for (let count = 0; count < 6; count++) await log.publish();
  await catchUp(world);
  for (const { disk } of world.members) if (disk !== host.disk) disk.dropPassing();
}

export async function raceRivalTrees(stage: Stage): Promise<void> {
  const log = await witnessedLog(stage);
  for (let race = 0; race < 3; race++) await log.race(stage.world.members);
}

/** Each flaw comes second in a run, and the invariants judge any vote for it. */
export async function proposeFalseCheckpoints(stage: Stage): Promise<void> {
  const { world } = stage;
  const log = await witnessedLog(stage);
  const liar = world.host('m1');
  const cabal = new Cabal(world, [liar]);
  const head = log.cosigned;
  const tree = log.grow(head, 4);
  const sound = log.sound(tree, head.size);
  const siege = new Siege(cabal, liar);
  const ballot = siege.nextBallot();
  const entry = siege.entryFor(sound);
  for (const flawed of new FalseWitness(cabal, log).flawsAfter(tree, head)) {
    const certified = await siege.gatherVotes(siege.runFrom(entry, [flawed]), ballot);
    const decisions = certified && (await siege.gatherCommits(certified));
    if (decisions) siege.reveal(decisions, siege.targets);
    await world.scheduler.sleep(20);
    demand(!certified, 2, 'a flawed checkpoint won its votes');
  }
  const decisions = await siege.push(entry);
  demand(decisions, 5, 'the sound checkpoint alone was not cosigned either');
  siege.reveal(decisions, world.members);
}

/** After each entry, and so both when one is due and when none is. */
export async function proposeFalseSnapshots(stage: Stage): Promise<void> {
  const { world } = stage;
  const log = await witnessedLog(stage);
  const liar = world.host('m1');
  const cabal = new Cabal(world, [liar]);
  const falseWitness = new FalseWitness(cabal, log);
  for (let count = 0; count < 4; count++) {
    await world.scheduler.sleep(500);
    const siege = new Siege(cabal, liar);
    const decisions = await siege.push(siege.entryFor(log.sound(log.grow(), log.cosigned.size)));
    demand(decisions, 5, "the liar's sound checkpoint was not cosigned");
    await falseWitness.pushAfter(siege, decisions, ({ ledger }): Request => {
      const isDue = world.states.isSnapshotDueAfter(ledger.height);
      return { type: 'snapshot', stateHash: stateHashOf(isDue ? siege.ledger : ledger) };
    });
  }
}

/** For some seconds, the liar is the only peer that the member can reach. */
export async function offerFalseSnapshots(stage: Stage): Promise<void> {
  const { world } = stage;
  const log = await witnessedLog(stage);
  const [liar, victim] = [world.host('m1'), world.host('m4')];
  victim.crash();
  await leaveBehind(world, log, victim);
  liar.offers = falseOffers(new Cabal(world, [liar]), liar);
  for (let count = 0; count < 20; count++) {
    const { disk } = victim;
    victim.disk = disk.copy();
    world.network.partition([liar, victim]);
    victim.start();
    await world.scheduler.sleep(600);
    victim.crash();
    // It has cast no vote meanwhile, so it may go back, and be offered another.
    victim.disk = disk;
  }
  world.network.mend();
  victim.start();
  await catchUp(world);
  const head = witnessing.findLog(victim.disk.ledger.witness, log.origin)?.head;
  demand(head?.root === log.cosigned.root, 1, 'the restored member has another tree');
  await log.publishVia(victim);
}

/** The entry that answers the change is among those that the member has yet to fetch. */
export async function repeatChangeAfterRestore(stage: Stage): Promise<void> {
  const { world, admins } = stage;
  const log = await witnessedLog(stage);
  const victim = world.host('m4');
  victim.crash();
  await log.publish();
  const change = admins.sound(new Directory(world, 'late').registration);
  await admins.client.expect(change, ['granted']);
  await leaveBehind(world, log, victim);
  const peers = world.members.filter((host) => host !== victim);
  const { offers } = victim;
  for (const peer of peers) {
    peer.offers = { ...offers, link: ({ decision }) => ({ decision }) };
  }
  victim.start();
  await catchUp(world);
  demand(victim.disk.isFetching, 5, 'the member skipped no entry');
  await admins.client.expect(change, ['granted'], victim);
  for (const peer of peers) peer.offers = offers;
}
