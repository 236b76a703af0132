import { isDeepStrictEqual } from 'node:util';
import type { ErrorCode } from '@quorate/core';
import { type Message, newestVersion } from '@quorate/protocol';
import { rosterChange } from '../actors/admins.js';
import { verdictOf } from '../actors/client.js';
import { demand } from '../invariants/violation.js';
import { Cabal } from '../liars/cabal.js';
import { Siege } from '../liars/siege.js';
import type { Stage } from '../stage.js';
import { honest } from '../world/host.js';
import type { Outcome } from '../world/process.js';

const upgrade = { type: 'upgrade', rules: newestVersion } as const;

/** A liar has the admins' approval, and tries to leave a member behind with it. */
export async function upgradeTooSoon({ world, admins, directory }: Stage): Promise<void> {
  const [liar, laggard] = [world.host('m1'), world.host('m4')];
  laggard.install(1);
  await directory.publishVia(laggard);
  await world.scheduler.sleep(1500);
  const siege = new Siege(new Cabal(world, [liar]), liar);
  const decision = await siege.push(siege.entryFor(admins.sound(upgrade)));
  demand(!decision, 11, `the rules were raised while ${laggard.label} did not know them`);

  laggard.install(newestVersion);
  await world.scheduler.sleep(1500);
  await admins.client.expectAtOnce(admins.sound(upgrade), world.host('m2'));
}

/** The dealing was not checked, since it began under the first rules. It must be done again. */
export async function upgradeInCeremony({ world, admins }: Stage): Promise<void> {
  const [coordinator, holder] = [world.host('m1'), world.host('m4')];
  const isRaised = (): boolean => holder.disk.ledger.rules !== undefined;
  holder.conduct = (outgoing) =>
    outgoing.message.type === 'confirm' && !isRaised() ? [] : [outgoing];
  const changing = admins.client.expectAtOnce(admins.sound(rosterChange()), coordinator);
  await world.scheduler.until(() => holder.disk.shards.length > 1);
  await admins.client.expectAtOnce(admins.sound(upgrade), world.host('m2'));
  const raisedAt = world.history.entries.length;
  await changing;
  const install = world.history.entries.at(-1)?.request;
  const isFresh = install?.type === 'install' && install.ceremony > raisedAt;
  demand(isFresh, 6, 'a dealing that nobody checked was installed under the new rules');
}

function demandRefusal(outcome: Outcome, code: ErrorCode, culprits: string[]): void {
  const verdict = verdictOf(outcome);
  demand(
    outcome.type === 'refusal' && verdict === code,
    5,
    `an upgrade that others refuse ended as ${verdict}, not as ${code}`,
  );
  const named = outcome.refusal.culprits;
  demand(isDeepStrictEqual(named, culprits), 8, `a refused upgrade was blamed on [${named}]`);
}

/** Only the leader hears from m4, so it finds nothing wrong, and must pass on the others' reason. */
export async function upgradeOutOfSight({ world, admins }: Stage): Promise<void> {
  const [leader, hidden] = [world.host('m1'), world.host('m4')];
  hidden.conduct = (outgoing) => ([leader.key, hidden.key].includes(outgoing.to) ? [outgoing] : []);
  await world.scheduler.sleep(6000);
  const outcome = await admins.client.send(admins.sound(upgrade), leader);
  demandRefusal(outcome, 'version-unsupported', [hidden.name]);
  hidden.conduct = honest;
}

/** The liar hides from m2, so that its own refusal counts, and says in it that m3 is old. */
export async function blameForUpgrade({ world, admins }: Stage): Promise<void> {
  const [blind, liar] = [world.host('m2'), world.host('m4')];
  liar.flaw = 'liar';
  const refusal = { code: 'version-unsupported' as const, message: 'm3 is old', culprits: ['m3'] };
  liar.conduct = ({ to, message }) => {
    if (to === blind.key) return [];
    return [{ to, message: message.type === 'prepared' ? { ...message, refusal } : message }];
  };
  await world.scheduler.sleep(6000);
  const outcome = await admins.client.send(admins.sound(upgrade), world.host('m1'));
  demandRefusal(outcome, 'version-unsupported', []);
  liar.conduct = honest;
}

/** Sends an upgrade to m1, and crashes m4 at m1's first message of this type. */
async function crashInUpgrade({ world, admins }: Stage, type: Message['type']): Promise<Outcome> {
  const [leader, crashing] = [world.host('m1'), world.host('m4')];
  await world.scheduler.sleep(2000);
  let isDue = false;
  leader.conduct = (outgoing) => {
    if (outgoing.message.type !== type) return [outgoing];
    // It is lost, and sent again after all have noticed the crash.
    isDue = true;
    return [];
  };
  const answer = admins.client.send(admins.sound(upgrade), leader);
  await world.scheduler.until(() => isDue);
  crashing.crash();
  await world.scheduler.sleep(200);
  leader.conduct = honest;
  const outcome = await answer;
  crashing.start();
  return outcome;
}

/** The votes are cast, so the upgrade goes through, and the admin must not be told otherwise. */
export async function crashAfterVotes(stage: Stage): Promise<void> {
  const verdict = verdictOf(await crashInUpgrade(stage, 'certified'));
  demand(verdict === 'granted', 5, `an upgrade that had its votes ended as ${verdict}`);
}

/** The voters refuse. The leader cannot know that none has voted, so it must promise nothing. */
export async function crashBeforeVotes(stage: Stage): Promise<void> {
  demandRefusal(await crashInUpgrade(stage, 'propose'), 'no-quorum', ['m4']);
}
