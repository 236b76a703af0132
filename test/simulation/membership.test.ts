import { schemes } from '@quorate/core/custody';
import { describe, expect, it } from 'vitest';
import { rosterChange } from './actors/admins.js';
import { verdictOf } from './actors/client.js';
import { play, type Stage } from './stage.js';
import { type Host, honest } from './world/host.js';

const cardsOf = (hosts: Host[]) => hosts.map(({ identity }) => identity.card);
const namesOf = (hosts: Host[]) => hosts.map(({ name }) => name);
const generationsOn = ({ disk }: Host) => disk.shards.map(({ generation }) => generation);

describe.each(schemes)('roster changes under %s', (scheme) => {
  const scenario = (title: string, script: (stage: Stage) => Promise<void>, members = 4) =>
    it(title, () => play(title, { scheme, members }, script));

  scenario(
    'does not apply when a newcomer fails to store its shard (drand 714)',
    async ({ world, admins }) => {
      const newcomer = world.addNewcomer();
      world.observers.push({
        onEvent(host, event) {
          const isDealt = event.type === 'message' && event.message.type === 'transcript';
          if (host === newcomer && isDealt && host.disk.ledger.ceremonies.length > 0) host.crash();
        },
      });
      const request = admins.sound(rosterChange({ add: cardsOf([newcomer]) }));

      expect(await admins.client.send(request, world.host('m1'))).toMatchObject({
        refusal: { code: 'member-silent', culprits: ['m5'] },
      });
      await world.scheduler.sleep(100);
      expect(world.history.roster.generation).toBe(0);
      expect(world.hosts.map(generationsOn)).toEqual([[0], [0], [0], [0], []]);
    },
  );

  scenario(
    'removes a member that is off, which erases its shard when it is back (drand 617, 1190)',
    async ({ world, admins, directory }) => {
      const removed = world.host('m5');
      removed.crash();
      await admins.client.expectAtOnce(
        admins.sound(rosterChange({ remove: ['m5'] })),
        world.host('m1'),
      );
      const removedAt = world.history.entries.length;
      await directory.publish();
      expect(generationsOn(removed)).toEqual([0]);

      removed.start();
      const outcome = await directory.client.send(
        directory.request(directory.stepAfter()),
        removed,
      );
      expect(verdictOf(outcome)).toBe('not-a-member');
      await world.scheduler.until(() => removed.isRetired);
      expect(removed.disk.shards).toEqual([]);
      expect(removed.disk.ledger.height).toBe(removedAt);
    },
    5,
  );

  scenario(
    'tells a member that missed its removal but never lost its connections',
    async ({ world, admins }) => {
      const removed = world.host('m5');
      const shun = (outgoing) => (outgoing.to === removed.key ? [] : [outgoing]);
      for (const host of world.hosts) host.conduct = shun;
      await admins.client.expectAtOnce(
        admins.sound(rosterChange({ remove: ['m5'] })),
        world.host('m1'),
      );
      for (const host of world.hosts) host.conduct = honest;

      await world.scheduler.sleep(3000);
      expect(removed.disk.shards).toEqual([]);
    },
    5,
  );

  scenario(
    'signs during a change that fails, and then takes a retry with other members (drand 1318, 220)',
    async ({ world, admins, directory }) => {
      const [first, second] = [world.addNewcomer(), world.addNewcomer()];
      world.observers.push({
        onSent: (host, { message }) =>
          host.label === 'm4' && message.type === 'enlisted' && host.crash(),
      });
      const doomed = admins.client.send(
        admins.sound(rosterChange({ add: cardsOf([first]) })),
        world.host('m1'),
      );
      await world.scheduler.until(() => first.disk.shards.length > 0);
      await directory.publishVia(world.host('m1'));
      expect(await doomed).toMatchObject({ refusal: { code: 'member-silent', culprits: ['m4'] } });

      const retry = admins.sound(rosterChange({ add: cardsOf([second]), remove: ['m4'] }));
      await admins.client.expectAtOnce(retry, world.host('m2'));
      await world.scheduler.sleep(2000);
      expect(namesOf(world.members)).toEqual(['m1', 'm2', 'm3', 'm6']);
      expect(first.disk.shards).toEqual([]);
    },
  );

  for (const [through, other] of [
    ['two members', 'm2'],
    ['one member', 'm1'],
  ]) {
    scenario(
      `applies one of two changes sent at once through ${through} (drand 779)`,
      async ({ world, admins }) => {
        const outcomes = await Promise.all(
          ['m1', other].map((via) => {
            const request = admins.sound(rosterChange({ add: cardsOf([world.addNewcomer()]) }));
            return admins.client.send(request, world.host(via));
          }),
        );

        expect(outcomes.map(verdictOf).sort()).toEqual(['change-stale', 'granted']);
        expect(world.members).toHaveLength(5);
        const begun = world.history.entries
          .slice(1)
          .filter(({ request }) => request.type === 'change');
        expect(begun).toHaveLength(new Set(['m1', other]).size);
      },
    );
  }

  scenario(
    'refuses a change that was edited after approval (vault 844)',
    async ({ world, admins }) => {
      const approved = admins.approved(rosterChange({ remove: ['m5'] }));
      const edited = {
        ...approved,
        change: { ...approved.change, action: rosterChange({ remove: ['m4'] }) },
      };

      expect(await admins.client.insist(edited)).toBe('unauthorized');
      expect(world.history.entries).toHaveLength(1);
    },
    5,
  );

  scenario(
    'keeps the key when the answer to a reshard is lost, and repeats that answer (vault 845)',
    async ({ world, admins }) => {
      const coordinator = world.host('m1');
      world.observers.push({
        onLedgerWritten(host, { ledger }) {
          if (host === coordinator && ledger?.roster.generation === 1) host.crash();
        },
      });
      const request = admins.sound(rosterChange());
      expect(await admins.client.send(request, coordinator)).toEqual({ type: 'lost' });
      expect(generationsOn(coordinator)).toEqual([0, 1]);
      world.observers.pop();
      coordinator.start();

      expect(await admins.client.send(request, coordinator)).toMatchObject({
        receipt: { repeated: true },
      });
      expect(world.history.roster.generation).toBe(1);
      expect(generationsOn(coordinator)).toEqual([1]);
    },
  );

  scenario(
    'goes from 7 to 4 to 7 members; a threshold signs and one fewer cannot (frost 908)',
    async ({ world, admins, directory }) => {
      const expectThreshold = async (threshold: number) => {
        const { roster } = world.history;
        const holdings = world.keySafety.holdingsOf(roster);
        expect(await world.keySafety.canSign(roster, holdings.slice(-threshold))).toBe(true);
        // Were the polynomial's degree too low, only the stated threshold would stand in the way.
        const lenient = { ...roster, key: { ...roster.key, threshold: threshold - 1 } };
        expect(await world.keySafety.canSign(lenient, holdings.slice(1 - threshold))).toBe(false);

        const spare = world.members.slice(threshold);
        for (const host of spare) host.crash();
        await directory.publishVia(world.host('m1'));
        for (const host of spare) host.start();
      };

      await admins.client.expectAtOnce(
        admins.sound(rosterChange({ remove: ['m5', 'm6', 'm7'] })),
        world.host('m7'),
      );
      await expectThreshold(3);
      const add = cardsOf([world.addNewcomer(), world.addNewcomer(), world.addNewcomer()]);
      await admins.client.expectAtOnce(admins.sound(rosterChange({ add })), world.host('m1'));
      await expectThreshold(5);
      expect(world.history.roster.key?.publicKey).toBe(world.genesis.roster.key?.publicKey);
    },
    7,
  );

  scenario(
    'names the sender of a share with a flipped byte, and signs without it',
    async ({ world, directory }) => {
      const liar = world.host('m2');
      liar.flaw = 'liar';
      liar.conduct = ({ to, message }) => {
        if (message.type !== 'commit' || !message.share) return [{ to, message }];
        const share = Buffer.from(message.share, 'hex');
        share[0] ^= 1;
        return [{ to, message: { ...message, share: share.toString('hex') } }];
      };
      // With m4 out of reach until then, the liar is sure to be among the signers.
      const leader = world.host('m1');
      world.network.partition([world.host('m4')]);
      const request = directory.sound();
      const answer = directory.client.send(request, leader);
      await world.scheduler.until(() => leader.faults.length > 0);
      world.network.mend();

      expect((await answer).receipt.faults).toMatchObject([
        { code: 'share-invalid', culprits: ['m2'] },
      ]);
      directory.signed.push(request);
    },
  );

  scenario(
    'deals an absent member in again at the next reshard',
    async ({ world, admins, directory }) => {
      const leftOut = world.host('m4');
      leftOut.crash();
      await admins.client.expectAtOnce(
        admins.sound(rosterChange({ absent: ['m4'] })),
        world.host('m1'),
      );
      leftOut.start();
      await directory.publishVia(leftOut);
      expect(leftOut.disk.shards).toEqual([]);

      await admins.client.expectAtOnce(admins.sound(rosterChange()), leftOut);
      expect(generationsOn(leftOut)).toEqual([2]);
    },
  );

  scenario(
    'refuses a newcomer that fails its test, and says who failed it',
    async ({ world, admins }) => {
      const newcomer = world.addNewcomer();
      newcomer.passesExams = false;
      const request = admins.approved(rosterChange({ add: cardsOf([newcomer]) }));

      expect(await admins.client.send(request, world.host('m1'))).toMatchObject({
        refusal: {
          code: 'enrollment-failed',
          culprits: ['m5'],
          message: expect.stringContaining('m1, m2, m3, m4'),
        },
      });
    },
  );

  scenario(
    'tells a newcomer of its ceremony without waiting to be asked',
    async ({ world, admins }) => {
      const newcomer = world.addNewcomer();
      const heard = [];
      world.observers.push({
        onEvent(host, event) {
          if (host === newcomer && event.message?.type === 'decided')
            heard.push(event.message.decisions[0].entry.height);
        },
      });
      void admins.client.send(
        admins.sound(rosterChange({ add: cardsOf([newcomer]) })),
        world.host('m1'),
      );
      newcomer.conduct = () => [];
      await world.scheduler.until(() => world.history.entries.length === 2);
      await world.scheduler.sleep(50);
      expect(heard).toContain(2);
      newcomer.conduct = honest;
    },
  );

  scenario(
    'does not call a report current when all who could confirm it missed their replacement',
    async ({ world, admins }) => {
      const [coordinator, ...others] = world.members;
      const add = cardsOf(world.members.map(() => world.addNewcomer()));
      const request = admins.sound(rosterChange({ add, remove: namesOf(world.members) }));
      coordinator.conduct = (outgoing) => {
        const isInstall = outgoing.message.decisions?.[0].entry.request.type === 'install';
        if (isInstall) world.network.partition(others);
        return [outgoing];
      };
      await admins.client.expectAtOnce(request, coordinator);
      coordinator.conduct = honest;
      expect(others.map(({ disk }) => disk.ledger.roster.generation)).toEqual([0, 0, 0]);

      const report = await others[0].report();
      expect(report.current && report.generation === 0).toBe(false);
      world.network.mend();
    },
  );

  scenario(
    'names the members that are down when there is no quorum',
    async ({ world, directory }) => {
      const down = [world.host('m3'), world.host('m4')];
      for (const host of down) host.crash();
      const request = directory.sound();

      expect(await directory.client.send(request, world.host('m1'))).toMatchObject({
        refusal: { code: 'no-quorum', culprits: ['m3', 'm4'] },
      });
      for (const host of down) host.start();
    },
  );
});
