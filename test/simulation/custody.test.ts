import { fromHex, statement } from '@quorate/core';
import { schemes, sealingKeyOf } from '@quorate/core/custody';
import { describe, expect, it } from 'vitest';
import { planOf } from '../../packages/protocol/src/ceremony/plan.js';
import { accusationStatement } from '../../packages/protocol/src/statements.js';
import { rosterChange } from './actors/admins.js';
import { play } from './stage.js';
import { honest } from './world/host.js';
import { verify } from './world/identities.js';

const flipped = (hex) => (hex[0] === '0' ? '1' : '0') + hex.slice(1);

/** Follows the ceremony orders that a host receives, as a liar must in order to forge its replies. */
function overhear(world, host) {
  const heard = { plan: undefined, transcript: undefined };
  world.observers.push({
    onEvent(receiver, { message }) {
      const { ledger } = host.disk;
      const ceremony = ledger.ceremonies.find(({ height }) => height === message?.ceremony);
      if (receiver !== host || !ceremony || !message.recipients) return;
      heard.plan = planOf(ledger, ceremony, message, verify);
      heard.transcript = message.transcript;
    },
  });
  return heard;
}

/** Has a host rewrite one type of message; `lie` returns none, one or several in its place. */
function lieIn(host, type, lie) {
  host.conduct = ({ to, message }) =>
    (message.type === type ? [lie(message)].flat() : [message]).map((sent) => ({
      to,
      message: sent,
    }));
}

/** Keeps the replies of these hosts back a little, so that the others' are the first to arrive. */
function slowDown(world, hosts) {
  for (const host of hosts) {
    host.conduct = (outgoing) => {
      world.scheduler.after(60, () => world.network.send(host, outgoing));
      return [];
    };
  }
}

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

describe.each(schemes)('custody under %s', (scheme) => {
  const scenario = (title, script, members = 4) =>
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

  scenario(
    'signs although f signers stall or send bad shares, and names them',
    async ({ world, directory }) => {
      lieIn(world.host('m2'), 'commit', () => []);
      lieIn(world.host('m3'), 'commit', (commit) => ({
        ...commit,
        share: commit.share && flipped(commit.share),
      }));
      // The liars are among the first five to vote, and the last two are out of reach until both are named.
      world.network.partition([world.host('m7')]);
      slowDown(world, [world.host('m6')]);
      const leader = world.host('m1');
      const request = directory.sound();
      const answer = directory.client.send(request, leader);
      await world.scheduler.until(
        () => new Set(leader.faults.flatMap(({ culprits }) => culprits)).size === 2,
      );
      world.network.mend();

      const { faults } = (await answer).receipt;
      expect(faults.map(({ code, culprits }) => `${culprits} ${code}`).sort()).toEqual([
        'm2 member-silent',
        'm3 share-invalid',
      ]);
      directory.signed.push(request);
    },
    7,
  );

  scenario(
    'uses no nonce twice when a certificate is replayed across a restart and a restore',
    async ({ world, directory }) => {
      const [leader, signer] = [world.host('m1'), world.host('m2')];
      const backup = signer.disk.load();
      const shown = [];
      const replies = [];
      world.observers.push({
        onEvent: (host, event) =>
          host === signer &&
          ['propose', 'certified'].includes(event.message?.type) &&
          shown.push(event),
        onSent: (host, { message }) => host === signer && replies.push(message),
      });
      world.network.partition([world.host('m4')]);
      lieIn(signer, 'commit', () => []);
      const request = directory.sound();
      const answer = directory.client.send(request, leader);
      await world.scheduler.until(() => replies.some(({ type }) => type === 'commit'));
      const events = shown.slice();
      const replay = async () => {
        const before = replies.length;
        for (const event of events) signer.handle(event);
        await world.scheduler.sleep(80);
        return replies
          .slice(before)
          .filter(({ type }) => type === 'commit')
          .map(({ share }) => share);
      };
      const { share } = replies.find(({ type }) => type === 'commit');
      // Under shamir the share is the shard, and needs no nonces.
      const afterForgetting = scheme === 'frost' ? null : share;

      expect(await replay()).toEqual([share]);
      signer.crash();
      signer.start();
      expect(await replay()).toEqual([afterForgetting]);
      signer.crash();
      signer.disk.voting = backup.voting;
      signer.start();
      expect(await replay()).toEqual([afterForgetting]);

      signer.conduct = honest;
      world.network.mend();
      expect((await answer).type).toBe('receipt');
      directory.signed.push(request);
    },
  );

  scenario('a false accusation convicts the accuser and nobody else', async ({ world, admins }) => {
    const [coordinator, liar] = [world.host('m1'), world.host('m3')];
    const heard = overhear(world, liar);
    lieIn(liar, 'confirm', ({ ceremony, pass }) => {
      const { dealer, parcels } = heard.transcript.dealings.find((dealing) => dealing.dealer !== 2);
      const accusation = accusationStatement(heard.plan.context, dealer, parcels[2]);
      return {
        type: 'accuse',
        ceremony,
        pass,
        dealer,
        signature: liar.identity.signer.sign(accusation),
      };
    });
    expect(await admins.client.send(admins.sound(rosterChange()), coordinator)).toMatchObject({
      refusal: { code: 'accusation-false', culprits: ['m3'] },
    });
    expect(coordinator.faults).toEqual([]);
    await admins.client.expectAtOnce(admins.sound(rosterChange({ absent: ['m3'] })), coordinator);
  });

  scenario('a dealer that cheats one holder is named and left out', async ({ world, admins }) => {
    const cheat = world.host('m2');
    const heard = overhear(world, cheat);
    slowDown(world, [world.host('m4')]);
    lieIn(cheat, 'contribution', (message) => {
      const { shard, dealing } = message.contribution;
      if (shard) return { ...message, contribution: { shard: flipped(shard) } };
      const dealt = {
        dealer: 1,
        commitments: dealing.commitments,
        parcels: dealing.parcels.with(2, dealing.parcels[3]),
      };
      const signature = cheat.identity.signer.sign(
        statement('dealing', { context: heard.plan.context, ...dealt }),
      );
      return { ...message, contribution: { dealing: { ...dealt, signatures: [signature] } } };
    });
    const { receipt } = await admins.client.send(admins.sound(rosterChange()), world.host('m1'));
    expect(receipt.faults).toMatchObject([{ culprits: ['m2'] }]);
    expect(world.history.roster.generation).toBe(1);
  });

  scenario(
    'a holder that restarts in mid-ceremony is dealt to again, under a new key',
    async ({ world, admins }) => {
      const holder = world.host('m4');
      const keys = new Set();
      world.observers.push({
        onSent(host, { message }) {
          if (host !== holder || message.type !== 'enlisted') return;
          if (keys.add(message.sealingKey.key).size > 1) return;
          holder.crash();
          world.scheduler.after(100, () => holder.start());
        },
      });
      await admins.client.expectAtOnce(admins.sound(rosterChange()), world.host('m1'));
      expect(keys.size).toBe(3);
      expect(world.host('m1').faults).toEqual([]);
    },
  );

  scenario('an excused member gets no parcel', async ({ world, admins }) => {
    const heard = overhear(world, world.host('m2'));
    await admins.client.expectAtOnce(
      admins.sound(rosterChange({ absent: ['m4'] })),
      world.host('m1'),
    );
    for (const { parcels } of heard.transcript.dealings) {
      expect(parcels.map((parcel) => parcel !== '')).toEqual([true, true, true, false]);
    }
  });
});
