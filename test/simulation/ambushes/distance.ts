// Waits follow the measured round trip, and no liar can stretch them.
import { demand } from '../invariants/violation.js';
import type { Stage } from '../stage.js';
import { honest } from '../world/host.js';

/** At each distance, a lone epoch takes its four round trips, in the first round, with no blame. */
export async function bearDistance({ world, directory }: Stage): Promise<void> {
  const leader = world.host('m1');
  for (const roundTripMs of [300, 1200, 3000]) {
    for (const host of world.hosts) world.network.slowDown(host, roundTripMs / 2);
    await world.scheduler.sleep(4000 + 2 * roundTripMs);
    const goal = `an epoch at a round trip of ${roundTripMs} ms`;
    await world.within(4 * roundTripMs + 250, goal, directory.publishVia(leader));
    const round = leader.disk.decisionAt(leader.disk.ledger.height)?.ballot.round;
    demand(round === 0 && leader.faults.length === 0, 5, `${goal} took another round, or blame`);
  }
  for (const host of world.hosts) world.network.slowDown(host, 0);
}

/** It says that every status was long on its way, and then stalls a ballot to use that time up. */
export async function inflateRoundTrip({ world, directory }: Stage): Promise<void> {
  const [leader, liar] = [world.host('m1'), world.host('m2')];
  liar.flaw = 'liar';
  liar.conduct = ({ to, message }) => {
    if (message.type === 'commit') return [];
    return [{ to, message: message.type === 'status' ? { ...message, echo: 0 } : message }];
  };
  // So that the liar is among the signers.
  world.network.slowDown(world.host('m4'), 40);
  await world.scheduler.sleep(6000);
  await world.within(
    1500,
    'an epoch past a liar that seems far away',
    directory.publishVia(leader),
  );
  liar.conduct = honest;
}
