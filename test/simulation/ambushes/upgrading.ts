import { newestVersion } from '@quorate/protocol';
import { rosterChange } from '../actors/admins.js';
import { verdictOf } from '../actors/client.js';
import { demand } from '../invariants/violation.js';
import { Cabal } from '../liars/cabal.js';
import { Siege } from '../liars/siege.js';
import type { Stage } from '../stage.js';
import { honest } from '../world/host.js';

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

/** Only the leader hears from m4, so it finds nothing wrong, and must pass on the others' reason. */
export async function upgradeOutOfSight({ world, admins }: Stage): Promise<void> {
  const [leader, hidden] = [world.host('m1'), world.host('m4')];
  hidden.conduct = (outgoing) => ([leader.key, hidden.key].includes(outgoing.to) ? [outgoing] : []);
  await world.scheduler.sleep(6000);
  const outcome = await admins.client.send(admins.sound(upgrade), leader);
  const verdict = verdictOf(outcome);
  const isNamed = outcome.type === 'refusal' && outcome.refusal.culprits.includes(hidden.name);
  demand(
    verdict === 'version-unsupported' && isNamed,
    5,
    `an upgrade that others refuse ended as ${verdict}`,
  );
  hidden.conduct = honest;
}
