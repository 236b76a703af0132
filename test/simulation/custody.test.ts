import { statement } from '@quorate/core';
import { schemes } from '@quorate/core/custody';
import { describe, expect, it } from 'vitest';
import { accusationStatement } from '../../packages/protocol/src/ledger/statements.js';
import { rosterChange } from './actors/admins.js';
import { flipped } from './liars/cabal.js';
import { overhear } from './liars/overhear.js';
import { play } from './stage.js';
import { honest } from './world/host.js';

/** Has a host rewrite one type of message; `lie` returns none, one or several in its place. */
function lieIn(host, type, lie) {
  host.conduct = ({ to, message }) =>
    (message.type === type ? [lie(message)].flat() : [message]).map((sent) => ({
      to,
      message: sent,
    }));
}

describe.each(schemes)('custody under %s', (scheme) => {
  const scenario = (title, script, members = 4) =>
    it(title, () => play(title, { scheme, members }, script));

  scenario(
    'signs although f signers stall or send bad shares, and names them',
    async ({ world, directory }) => {
      lieIn(world.host('m2'), 'commit', () => []);
      world.host('m3').flaw = 'liar';
      lieIn(world.host('m3'), 'commit', (commit) => ({
        ...commit,
        share: commit.share && flipped(commit.share),
      }));
      // The liars are among the first five to vote, and the last two are out of reach until both are named.
      world.network.partition([world.host('m7')]);
      world.network.slowDown(world.host('m6'), 60);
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
    liar.flaw = 'liar';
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
    world.network.slowDown(world.host('m4'), 60);
    cheat.flaw = 'liar';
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

  scenario('an absent member gets no parcel', async ({ world, admins }) => {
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
