// The tests in this folder use no stand-in.
import { fromHex } from '@quorate/core';
import { schemes, sealingKeyOf } from '@quorate/core/custody';
import { describe, expect, it } from 'vitest';
import { rosterChange } from '../actors/admins.js';
import { runDuel } from '../duel.js';
import { overhear } from '../liars/overhear.js';
import { runSeed } from '../random-run.js';
import { play } from '../stage.js';

/** Records all that some members hold, send and receive, and every shard that anyone holds. */
function spyOn(world, spies) {
  const loot = { texts: [], shards: [], secrets: [] };
  const noteShards = (host) => {
    for (const held of host.disk.shards) loot.shards.push({ host, ...held });
    if (spies.includes(host)) loot.texts.push(JSON.stringify(host.disk.shards));
  };
  world.hosts.forEach(noteShards);
  world.observers.push({
    onShardsWritten: noteShards,
    onSent: (host, outgoing) => spies.includes(host) && loot.texts.push(JSON.stringify(outgoing)),
    onEvent: (host, event) => spies.includes(host) && loot.texts.push(JSON.stringify(event)),
    onRandom: (host, bytes) => spies.includes(host) && loot.secrets.push(bytes.slice()),
  });
  return loot;
}

describe.each(schemes)('on the real curve under %s', (scheme) => {
  const scenario = (title, script, members) =>
    it(title, () => play(title, { scheme, members }, script));

  const outcome = { shamir: 'enough to sign alone', frost: 'their own shards and no other' }[
    scheme
  ];
  scenario(
    `f members who lead an epoch and a reshard come to hold ${outcome}`,
    async ({ world, admins, directory }) => {
      const spies = [world.host('m1'), world.host('m2')];
      const loot = spyOn(world, spies);
      const heard = overhear(world, spies[0]);
      await directory.publishVia(spies[0]);
      await admins.client.expectAtOnce(admins.sound(rosterChange()), spies[0]);
      await directory.publishVia(spies[1]);

      const seen = loot.texts.join();
      for (const roster of world.history.rosters) {
        const holdings = roster.members.flatMap(({ identityKey }, index) => {
          const held = loot.shards.find(
            ({ host, generation }) => host.key === identityKey && generation === roster.generation,
          );
          return seen.includes(held.shard) ? [{ index, shard: fromHex(held.shard) }] : [];
        });
        if (scheme === 'frost') expect(holdings.map(({ index }) => index)).toEqual([0, 1]);
        expect(await world.keySafety.canSign(roster, holdings)).toBe(scheme === 'shamir');
      }
      // Of all the random values they ever drew, only their own sealing keys open parcels.
      const sealingKeys = loot.secrets.filter(({ length }) => length === 32).map(sealingKeyOf);
      const opened = heard.plan.recipientKeys.filter((key) => sealingKeys.includes(key));
      expect(opened).toEqual(heard.plan.recipientKeys.slice(0, spies.length));
      expect(seen).not.toContain('"opening"');
    },
    7,
  );

  it('an attacker gets one entry signed, and no second', async () => {
    const { trace } = await runDuel(scheme, { fork: 'withholdAndProposeAgain', members: 4 });
    expect(trace.lines.filter((line) => line.includes('secretly signs'))).toHaveLength(1);
  });

  it('a quorum keeps the rules through the faults of a seed', async () => {
    const { history } = await runSeed(39, scheme);
    expect(history.entries.some(({ request }) => request.type === 'epoch')).toBe(true);
  });
});
