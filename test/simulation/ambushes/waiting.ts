// What a liar could prepare while nobody asks the quorum for anything.
import type { ClientRequest } from '@quorate/protocol';
import { expectVotesToLapse, monthMs, wishWildly } from '../idling.js';
import { faultsBorneBy } from '../invariants/arithmetic.js';
import { demand } from '../invariants/violation.js';
import { Cabal } from '../liars/cabal.js';
import { Siege } from '../liars/siege.js';
import { addContestedLog, type Stage } from '../stage.js';
import { honest } from '../world/host.js';

/** It drives the rounds up, and then outbids the next request in each round before that one's turn. */
export async function inflateRounds({ world, admins, directory }: Stage): Promise<void> {
  const [liar, leader] = [world.host('m1'), world.host('m2')];
  const cabal = new Cabal(world, [liar]);
  const contested = await addContestedLog(world, admins);
  wishWildly(cabal);
  const round = (): number => leader.disk.voting?.wish ?? 0;
  const height = world.history.entries.length + 1;
  const isLeaderLast = (): boolean => (height + round()) % world.members.length === 2;
  await world.scheduler.until(() => round() >= 14 && isLeaderLast());
  await world.scheduler.sleep(100);

  const siege = new Siege(cabal, liar);
  const entry = siege.entryFor(contested.sound());
  const propose = (inRound: number): void => {
    const ballot = { round: inRound, leader: liar.name, attempt: 0 };
    siege.send(siege.targets, { type: 'propose', ballot, entry, justification: null });
  };
  const outbid = async (): Promise<void> => {
    propose(round());
    // One for the next round is always waiting.
    while (world.history.entries.length < height) {
      await world.scheduler.sleep(100);
      const promised = leader.disk.voting?.promised;
      if (promised) propose(promised.round + 1);
    }
  };
  const outbidding = outbid();
  await world.scheduler.sleep(300);
  await world.within(5000, 'an epoch after idle wishes', directory.publishVia(leader));
  await outbidding;
  liar.conduct = honest;
}

/** It gathers as few votes as it can, falls silent, and comes back with them a month later. */
async function keepVotes(
  { world }: Stage,
  request: ClientRequest,
  restartsVoters: boolean,
): Promise<void> {
  const faults = faultsBorneBy(world.history.roster);
  const cabal = new Cabal(world, world.members.slice(0, faults));
  await world.scheduler.sleep(500);
  const siege = new Siege(cabal, world.host('m1'));
  const voters = siege.targets.slice(0, faults + 1);
  const kept = await siege.gatherVotes(siege.entryFor(request), siege.nextBallot(), voters);
  demand(kept, 5, 'a sound request got no votes');
  for (const liar of cabal.liars) liar.conduct = () => [];
  for (const voter of restartsVoters ? voters : []) {
    voter.crash();
    voter.start();
  }

  await expectVotesToLapse(siege, kept);
  world.skipWallTime(monthMs);
  demand(!(await siege.gatherCommits(kept)), 2, 'an entry was signed a month after its date');
  for (const liar of cabal.liars) liar.conduct = honest;
}

export async function keepVotesForEpoch(stage: Stage): Promise<void> {
  const request = (await addContestedLog(stage.world, stage.admins)).sound();
  await keepVotes(stage, request, false);
  const filled = stage.world.history.entries.at(-1)?.request.type;
  demand(filled === 'epoch', 5, `a sound epoch gave way to a ${filled}`);
}

export async function keepVotesForChange(stage: Stage, restartsVoters = false): Promise<void> {
  const { name } = await addContestedLog(stage.world, stage.admins);
  const disable = { type: 'namespace-update', name, revision: 0, disabled: true } as const;
  await keepVotes(stage, stage.admins.sound(disable), restartsVoters);
}

/** An idle ledger must not grow. */
export async function closeIdleHeight({ world }: Stage): Promise<void> {
  const liar = world.host('m1');
  await world.scheduler.sleep(500);
  const siege = new Siege(new Cabal(world, [liar]), liar);
  const request = { type: 'close', height: siege.ledger.height + 1 } as const;
  siege.send(siege.targets, { type: 'prepare', request });
  await world.scheduler.sleep(100);
  await siege.push(siege.entryFor(request));
  await world.scheduler.sleep(30_000);
  demand(world.history.entries.length < request.height, 8, 'an idle ledger grew');
}

/** It has one approved change, and proposes that at every height without finishing it. */
export async function leaveEveryHeight({ world, admins }: Stage): Promise<void> {
  const { name } = await addContestedLog(world, admins);
  const request = admins.sound({ type: 'namespace-update', name, revision: 0, disabled: true });
  const liar = world.host('m1');
  const cabal = new Cabal(world, [liar]);
  const [heightBefore, endMs] = [world.history.entries.length, world.scheduler.nowMs + 300_000];
  while (world.scheduler.nowMs < endMs) {
    await world.scheduler.sleep(2000);
    const siege = new Siege(cabal, liar);
    await siege.gatherVotes(siege.entryFor(request), siege.nextBallot());
  }
  const closed = world.history.entries.length - heightBefore;
  demand(closed > 0 && closed <= 8, 8, `one request had ${closed} heights closed in five minutes`);
}
