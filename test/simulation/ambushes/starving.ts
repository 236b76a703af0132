// A liar picks one honest member, and keeps from it what all others are shown.
import { limits } from '@quorate/protocol';
import { nextRunNumber } from '../../../packages/protocol/src/ledger/runs.js';
import { Cabal } from '../liars/cabal.js';
import { Siege } from '../liars/siege.js';
import { addContestedLog, type Stage } from '../stage.js';
import { type Host, honest } from '../world/host.js';

/** Far enough ahead for any script, but not so far that the victim waits for a snapshot instead. */
const claimedHeight = limits.snapshotEntries;

/** One request may be lucky, and come just as the victim learns of a decision. */
const starvedRequests = 8;

/** To the victim it only ever claims to be ahead, so that it is asked for entries. */
function lure(liar: Host, victim: Host): void {
  liar.conduct = ({ to, message }) => {
    if (to !== victim.key) return [{ to, message }];
    if (message.type !== 'status') return [];
    return [{ to, message: { ...message, height: claimedHeight } }];
  };
}

/** The liar takes height after height, and times each so that the victim misses its turn. */
export async function starveOfDecisions(
  { world, admins, directory }: Stage,
  runLength = 1,
): Promise<void> {
  const [liar, victim] = [world.host('m2'), world.host('m3')];
  const others = [world.host('m1'), world.host('m4')];
  const cabal = new Cabal(world, [liar]);
  const contested = await addContestedLog(world, admins);
  await world.scheduler.sleep(500);
  // Their heartbeats now come together, which leaves the victim blind for a second at a time.
  for (const host of others) host.crash();
  for (const host of others) host.start();
  lure(liar, victim);

  world.network.slowDown(victim, 40);
  let isOver = false;
  const takeHeight = async (): Promise<void> => {
    const siege = new Siege(cabal, liar);
    const requests = contested.backlog(runLength);
    const [first = contested.sound(), ...rest] = requests;
    const entry = siege.entryFor(first);
    const ask = (): ReturnType<Siege['gatherVotes']> =>
      siege.gatherVotes(siege.runFrom(entry, rest), siege.nextBallot(), others);
    // At the victim's turn, the voters wait a moment before they answer.
    const certified = (await ask()) ?? (await ask());
    // It holds the promises at the height before the victim's turn, until the victim has just looked.
    const hasArrived = (): boolean => victim.disk.ledger.height + 1 >= entry.height;
    if (certified && nextRunNumber(siege.ledger) % 4 === 1) await world.scheduler.until(hasArrived);
    const decision = certified && (await siege.gatherCommits(certified, others));
    if (decision) {
      contested.signed.push(...requests);
      siege.reveal(decision, [...others, liar]);
    }
    await world.scheduler.sleep(25);
  };
  const hog = async (): Promise<void> => {
    while (!isOver) await takeHeight();
  };
  const hogging = hog();
  for (let count = 0; count < starvedRequests; count++) {
    const height = world.history.entries.length + 8;
    await world.scheduler.until(() => world.history.entries.length >= height);
    // It allows for one lost round.
    await world.within(3000, 'answering a starved member', directory.publishVia(victim));
  }
  isOver = true;
  await hogging;
  liar.conduct = honest;
}

/** The liar is asked for entries just before the victim hears that the others have some. */
export async function holdFetch({ world, directory }: Stage): Promise<void> {
  const [liar, victim] = [world.host('m2'), world.host('m3')];
  const cabal = new Cabal(world, [liar]);
  await world.scheduler.sleep(100);
  world.network.partition([victim]);
  await directory.publishVia(world.host('m1'));
  await world.scheduler.sleep(100);
  world.network.mend();

  lure(liar, victim);
  const status = { type: 'status', height: claimedHeight, wish: 0, waiting: false } as const;
  victim.handle({ type: 'message', from: liar.key, message: status });
  await world.scheduler.until(() => cabal.lastHeard(liar, victim.key, 'fetch') !== undefined);
  world.host('m1').handle({ type: 'connected', peer: victim.key });
  const hasAll = (): boolean => victim.disk.ledger.height === world.history.entries.length;
  await world.within(1000, 'fetching past a liar', world.scheduler.until(hasAll));
  liar.conduct = honest;
}
