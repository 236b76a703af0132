import { limits, newestVersion, rulesVersionOf } from '@quorate/protocol';
import { rosterChange } from '../actors/admins.js';
import { yearMs } from '../actors/mishaps.js';
import { demand } from '../invariants/violation.js';
import { Cabal } from '../liars/cabal.js';
import { Siege } from '../liars/siege.js';
import { addContestedLog, type Stage } from '../stage.js';

/** Under the first rules, the admins must raise them first. */
export async function correctClocks({ world, admins, directory }: Stage): Promise<void> {
  const [leader, liar] = [world.host('m1'), world.host('m2')];
  const contested = await addContestedLog(world, admins);
  world.setClocksAhead(yearMs);
  await directory.publishVia(leader);
  world.setClocksAhead(0);
  await world.scheduler.sleep(1500);

  if (rulesVersionOf(world.genesis) < newestVersion) {
    await admins.client.expectAtOnce(
      admins.sound({ type: 'upgrade', rules: newestVersion }),
      leader,
    );
  } else {
    const siege = new Siege(new Cabal(world, [liar]), liar);
    const request = contested.sound();
    const stillAhead = { ...siege.entryFor(request), timestamp: siege.ledger.timestamp };
    const votes = await siege.gatherVotes(stillAhead, siege.nextBallot());
    demand(!votes, 2, 'a liar kept the ledger a year ahead');
  }
  await directory.publishVia(leader);
  const aheadMs = (world.history.entries.at(-1)?.timestamp ?? Number.NaN) - world.wallMs;
  demand(aheadMs <= limits.clockSkewMs, 2, `an attestation is dated ${aheadMs / 1000} s ahead`);
  await admins.client.expectAtOnce(admins.sound(rosterChange()), leader);
}
