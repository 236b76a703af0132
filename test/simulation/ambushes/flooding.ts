import { limits, type Message } from '@quorate/protocol';
import { rosterChange } from '../actors/admins.js';
import type { Directory } from '../actors/directory.js';
import { valuesHeldBy } from '../invariants/memory.js';
import { demand } from '../invariants/violation.js';
import { Cabal } from '../liars/cabal.js';
import { Siege } from '../liars/siege.js';
import { addContestedLog, type Stage } from '../stage.js';
import { hashOf } from '../world/identities.js';

/** More than any cache of a member holds, so that the first wave fills them all. */
const messagesPerWave = 2200;
const epochsPerWave = 40;
/** Less than one value for each epoch of a wave. */
const growthMax = 30;

/** One of each thing that a member may have to remember, and never the same twice. */
function novelties(siege: Siege, contested: Directory, leader: string, count: number): Message[] {
  const request = contested.sound();
  const height = siege.ledger.height + 1 + count;
  const ballot = { round: count, leader, attempt: 0 };
  return [
    { type: 'prepare', request },
    { type: 'prepare', request: { type: 'close', height } },
    { type: 'propose', ballot, entry: { ...siege.entryFor(request), height }, justification: null },
    { type: 'prepared', requestId: hashOf(`${count}`), refusal: null },
    { type: 'superseded', height, ballot, by: ballot },
    { type: 'enlist', ceremony: height, pass: count },
    { type: 'status', height, wish: count, waiting: true, probe: hashOf(`${count}`).slice(0, 32) },
  ];
}

/** Rule 8: after a second wave of lies, epochs and reshards, a member holds no more than after one. */
export async function floodTwice({ world, admins, directory }: Stage): Promise<void> {
  const [liar, target] = [world.host('m1'), world.host('m2')];
  const cabal = new Cabal(world, [liar]);
  const contested = await addContestedLog(world, admins);

  let sent = 0;
  const heldAfterWave = async (): Promise<number> => {
    const siege = new Siege(cabal, liar);
    for (const end = sent + messagesPerWave; sent < end; ) {
      for (const message of novelties(siege, contested, liar.name, ++sent))
        siege.send([target], message);
      if (sent % (limits.checksPerLeaderMax / 4) === 0) await world.scheduler.sleep(100);
    }
    for (let epoch = 0; epoch < epochsPerWave; epoch++) {
      await directory.publishVia(target);
      await directory.client.checkReport(target);
    }
    await admins.client.expectAtOnce(admins.sound(rosterChange()), target);
    await world.scheduler.sleep(3000);
    demand(target.memory, 9, `${target.label} stopped`);
    return valuesHeldBy(target.memory);
  };
  const first = await heldAfterWave();
  const second = await heldAfterWave();
  demand(
    second <= first + growthMax,
    8,
    `${target.label}'s memory grew from ${first} to ${second} values`,
  );
}
