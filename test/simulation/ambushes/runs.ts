// What can go wrong only where one ballot decides several entries.
import {
  type EpochRequest,
  freshVoting,
  limits,
  type Message,
  unknownHeight,
} from '@quorate/protocol';
import { type Verdict, verdictOf } from '../actors/client.js';
import { Directory } from '../actors/directory.js';
import { demand } from '../invariants/violation.js';
import { Attacker } from '../liars/attacker.js';
import { Cabal, flipped } from '../liars/cabal.js';
import { Siege } from '../liars/siege.js';
import { addContestedLog, type Stage } from '../stage.js';
import { honest } from '../world/host.js';

/** The invariants object to any vote for these. */
export async function hideFlawsInRuns({ world, admins }: Stage): Promise<void> {
  const liar = world.host('m1');
  const cabal = new Cabal(world, [liar]);
  const contested = await addContestedLog(world, admins);
  await world.scheduler.sleep(100);
  const siege = new Siege(cabal, liar);
  const disable = { type: 'namespace-update', name: 'log', revision: 0, disabled: true } as const;
  const withChange = siege.runFrom(siege.entryFor(contested.sound()), [admins.sound(disable)]);
  const flawed = new Attacker(cabal, contested, admins).flawedRuns(siege);
  for (const run of [withChange, ...flawed]) {
    demand(!(await siege.push(run)), 2, 'a run with a flaw in its second entry was signed');
  }
}

/** True votes for a run, shown with another first entry, would have the leader propose that for ever. */
export async function swapStartOfLock({ world, admins, directory }: Stage): Promise<void> {
  const [liar, leader] = [world.host('m1'), world.host('m3')];
  const contested = await addContestedLog(world, admins);
  await world.scheduler.sleep(100);
  const siege = new Siege(new Cabal(world, [liar]), liar);
  const [first = contested.sound(), ...rest] = contested.backlog(2);
  const run = siege.runFrom(siege.entryFor(first), rest);
  const lock = (await siege.gatherVotes(run, siege.nextBallot()))?.lock;
  demand(lock, 5, 'a sound run got no votes');
  const entry = { ...lock.entry, parent: flipped(lock.entry.parent) };
  liar.conduct = ({ to, message }) => {
    if (message.type !== 'vote') return [{ to, message }];
    const { height, ballot } = message;
    return [{ to, message: { type: 'locked', height, ballot, lock: { ...lock, entry } } }];
  };
  // So that the false lock comes before the votes are enough.
  world.network.slowDown(world.host('m4'), 100);
  await world.within(5000, 'an epoch after a false lock', directory.publishVia(leader));
  const isNamed = leader.faults.some(({ message }) => message.includes('m1 showed a false lock'));
  demand(isNamed, 8, 'a lock with a false start was believed');
  liar.conduct = honest;
}

/** A long backlog goes in few ballots, and neither another log nor a change waits for its end. */
export async function shareRuns({ world, admins, directory }: Stage): Promise<void> {
  const leader = world.host('m1');
  const [near, far] = [new Directory(world, 'near'), new Directory(world, 'far')];
  for (const log of [near, far]) await admins.enact(log.registration);
  const { entries, places } = world.history;
  const heightBefore = entries.length;
  const count = 6 * limits.runEntriesMax;
  const backlog = directory.publishManyVia(leader, count);
  await world.scheduler.until(() => entries.length > heightBefore);
  await Promise.all([
    near.publishVia(leader),
    far.publishVia(world.host('m2')),
    admins.client.expectAtOnce(admins.sound(new Directory(world, 'new').registration), leader),
  ]);
  await backlog;
  const last = entries.at(-1)?.request;
  demand(
    last?.type === 'epoch' && last.namespace === directory.name,
    5,
    'a busy log starved another',
  );
  const ballots = places.slice(heightBefore).filter(({ before }) => before === 0).length;
  demand(ballots < count / 4, 5, `${count} epochs took ${ballots} ballots`);
}

/** One member lacks a log's proofs. A liar says that it has checked them, and then does not vote. */
export async function signAroundStuckLog({ world, admins, directory }: Stage): Promise<void> {
  const [leader, liar] = [world.host('m1'), world.host('m2')];
  const stuck = await addContestedLog(world, admins);
  liar.flaw = 'liar';
  liar.conduct = (outgoing) => (outgoing.message.type === 'vote' ? [] : [outgoing]);
  world.slowChecks.withhold(stuck.name, world.host('m3'));
  const request = stuck.sound();
  const waiting = stuck.client.expect(request, ['granted'], leader);
  await world.scheduler.sleep(200);
  await world.within(10_000, 'a backlog beside a stuck log', directory.publishManyVia(leader, 20));
  liar.conduct = honest;
  await waiting;
}

/** With one member down, another prepares an epoch, restarts, and can no longer get its proof. */
export async function signAroundLostCheck({ world, admins, directory }: Stage): Promise<void> {
  const [leader, forgetful, down] = [world.host('m1'), world.host('m3'), world.host('m4')];
  const stuck = await addContestedLog(world, admins);
  await world.scheduler.sleep(100);
  down.crash();
  forgetful.conduct = (outgoing) => (outgoing.message.type === 'vote' ? [] : [outgoing]);
  const waiting = stuck.client.expect(stuck.sound(), ['granted'], leader);
  await world.scheduler.until(() => leader.disk.voting?.opened !== undefined);
  forgetful.crash();
  world.slowChecks.withhold(stuck.name, forgetful);
  forgetful.conduct = honest;
  forgetful.start();
  await world.within(6000, 'a backlog beside a lost check', directory.publishManyVia(leader, 10));
  down.start();
  await waiting;
}

/** The first epoch's client hangs up. The second is then signed, so it must not be refused. */
export async function withdrawStartOfRun({ world, directory }: Stage): Promise<void> {
  const leader = world.host('m1');
  const { client } = directory;
  const requests = directory.backlog(3);
  const isRunLocked = (): boolean => leader.disk.voting?.lock?.following !== undefined;
  for (const host of world.hosts) {
    world.network.slowDown(host, 50);
    host.conduct = (outgoing) =>
      outgoing.message.type === 'commit' && isRunLocked() ? [] : [outgoing];
  }
  const send = async (request: EpochRequest, index: number): Promise<Verdict> => {
    // The last two are prepared while the first is being decided, and then make a run.
    await world.scheduler.sleep(index === 0 ? 0 : 80);
    return verdictOf(await client.send(request, leader, index === 1 ? 1000 : undefined));
  };
  const verdicts = await Promise.all(requests.map(send));
  demand(isRunLocked(), 5, 'no run was locked');
  demand(verdicts[2] === 'no-quorum', 5, `a locked epoch ended as ${verdicts[2]}`);
  for (const request of requests.slice(2)) {
    const again = verdictOf(await client.send(request, world.host('m2')));
    demand(again === 'no-quorum', 5, `a locked epoch ended as ${again} at another member`);
  }
  for (const host of world.hosts) host.conduct = honest;
  for (const request of requests) await client.expect(request, ['granted']);
  directory.signed.push(...requests);
}

/** A member that cannot check an epoch has seen it locked. It is then signed, so it must not be refused. */
export async function askUnableMemberDuringLock({ world, admins }: Stage): Promise<void> {
  const [leader, unable] = [world.host('m1'), world.host('m2')];
  const log = await addContestedLog(world, admins);
  await world.scheduler.sleep(100);
  world.slowChecks.withhold(log.name, unable);
  for (const host of world.hosts) {
    host.conduct = (outgoing) => (outgoing.message.type === 'commit' ? [] : [outgoing]);
  }
  const request = log.sound();
  const waiting = log.client.expect(request, ['granted'], leader);
  await world.scheduler.until(() => Boolean(unable.disk.voting?.lock));
  const verdict = verdictOf(await log.client.send(request, unable));
  demand(verdict === 'no-quorum', 5, `a locked epoch without its proof ended as ${verdict}`);
  for (const host of world.hosts) host.conduct = honest;
  await waiting;
}

/** It loses its votes, and the run that follows is longer than the heights that it counts on. */
export async function forgetRunVotes({ world, admins }: Stage): Promise<void> {
  const [liar, victim] = [world.host('m1'), world.host('m2')];
  const cabal = new Cabal(world, [liar]);
  const contested = await addContestedLog(world, admins);
  await world.scheduler.sleep(100);
  const backup = victim.disk.copy();
  const siege = new Siege(cabal, liar);
  const [first = contested.sound(), ...rest] = contested.backlog(6);
  const decisions = await siege.push(siege.runFrom(siege.entryFor(first), rest.slice(0, -1)));
  demand(decisions, 5, 'a sound run was not signed');

  // The victim alone is shown that run, and votes at the height after it.
  world.network.partition([victim], 'one way');
  const tell = (message: Message): void =>
    victim.handle({ type: 'message', from: liar.key, message });
  const next = siege.after(decisions);
  const ballot = next.nextBallot();
  const propose = (): void => {
    const entry = next.entryFor(contested.sound(contested.stepAfter(rest.at(-2))));
    tell({ type: 'propose', ballot, entry, justification: null });
  };
  tell({ type: 'decided', decisions });
  propose();
  await world.scheduler.until(
    () =>
      victim.disk.voting?.promised?.leader === liar.name &&
      victim.disk.ledger.height === next.ledger.height,
  );
  await world.scheduler.sleep(20);

  victim.crash();
  victim.disk = Object.assign(backup, { voting: freshVoting(unknownHeight) });
  world.network.mend();
  victim.start();
  await world.scheduler.until(() => victim.disk.voting?.height !== unknownHeight);
  tell({ type: 'decided', decisions });
  propose();
  await world.scheduler.sleep(200);
}
