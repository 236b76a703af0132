// A store that the release wrote has no vote file and no checksums of ours, and is covered all the same.
import { expect, onTestFinished, test } from 'vitest';
import { readLogFile } from '../../packages/host/src/level/log-file.js';
import { Dice } from '../simulation/world/dice.js';
import { Cluster } from '../support/cluster.js';
import { chooseDamage, type Damage } from '../support/damage.js';
import { DamageTrials, places, victim } from '../support/damage-trials.js';
import { main, released } from './builds.js';

/** Such a log is what an earlier moment would have left. docs/operating.md states this limit. */
function leavesNoTrace({ file, description, contents }: Damage): boolean {
  const content = contents[file];
  if (!file.endsWith('.log') || !content) return false;
  const { damagedAt, isCut } = readLogFile(content);
  const isSameLog = description.includes('is cut') || description.includes(`by ${file}`);
  return damagedAt === undefined && !isCut && isSameLog;
}

test(`damaged at ${places} random places, it heals under main, and never votes twice`, async () => {
  const cluster = await Cluster.createWith(released, 'shamir');
  onTestFinished(() => cluster.destroy());
  const trials = new DamageTrials(cluster);
  await trials.prepare();
  cluster.buildOf = () => main;

  const dice = new Dice(13);
  const outcomes = { unharmed: 0, healed: 0, abstains: 0, stopped: 0 };
  for (let tried = 0; tried < places; ) {
    const damage = chooseDamage(dice, trials.intact, trials.donors);
    if (leavesNoTrace(damage)) continue;
    const outcome = await trials.try(damage);
    expect(outcome, damage.description).not.toBe('votes twice');
    outcomes[outcome]++;
    tried++;
  }
  console.info(outcomes);
  expect(outcomes.abstains).toBeGreaterThan(0.75 * places);

  // The release opens a store that main has rebuilt.
  await trials.try({
    description: 'CURRENT is missing',
    contents: { 'ledger/CURRENT': undefined },
  });
  cluster.buildOf = () => released;
  await cluster.kill('node-2', 'node-3');
  await cluster.start(victim);
  const { epoch } = trials.log.set;
  expect(await cluster.get(victim, `/namespaces/log/audits/${epoch}`)).toMatchObject({ epoch });
}, 1_800_000);
