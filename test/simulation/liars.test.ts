import { describe, expect, it } from 'vitest';
import { schemesLedBy } from '../support/schemes.js';
import { rosterChange } from './actors/admins.js';
import { verdictOf } from './actors/client.js';
import { duels, runDuel } from './duel.js';
import { hogs, runHog } from './hog.js';
import { ballotLies } from './liars/ballot-lies.js';
import { Cabal } from './liars/cabal.js';
import { ceremonyLies } from './liars/ceremony-lies.js';
import { lyingConduct } from './liars/conduct.js';
import { play } from './stage.js';
import { honest } from './world/host.js';

const isSmall = ({ members }) => members === 4;
const lieNamed = (name) => ceremonyLies.find((lie) => lie.name === name);

describe.each(schemesLedBy('shamir'))('liars under %s', (scheme) => {
  const scenario = (title, script) => it(title, () => play(title, { scheme, members: 4 }, script));

  it.each(duels.filter(isSmall))('get no rival signed by $fork with $rivalry', async (duel) => {
    const { trace } = await runDuel(scheme, duel);
    const heights = trace.lines.flatMap((line) => /secretly signs (#\d+)/.exec(line)?.[1] ?? []);
    expect(heights).toEqual(duel.fork === 'poolCommits' ? ['#3', '#4'] : ['#3']);
  });

  it.each(hogs.filter(isSmall))('cannot starve a slow leader by $move', async (hog) => {
    const { trace } = await runHog(scheme, hog);
    expect(trace.lines.join('\n')).toMatch(/m2 +-> m1 vote/);
  });

  scenario('stop no epoch with any one lie', async ({ world, directory }) => {
    const liar = world.host('m2');
    const cabal = new Cabal(world, [liar]);
    for (const lie of ballotLies) {
      liar.conduct = lyingConduct(cabal, liar, [lie], 1);
      await directory.publishVia(world.host('m1'));
      await directory.publishManyVia(world.host('m1'), 5);
    }
    expect(world.host('m1').faults).not.toEqual([]);
  });

  scenario(
    'are named for spoiling a dealing, though an honest restart ends its last pass',
    async ({ world, admins }) => {
      const [liar, holder] = [world.host('m2'), world.host('m3')];
      const lastPass = 11;
      const lying = lyingConduct(
        new Cabal(world, [liar]),
        liar,
        [lieNamed('keeps changing its sealing key')],
        1,
      );
      liar.conduct = (outgoing) =>
        outgoing.message.pass === lastPass ? [outgoing] : lying(outgoing);
      world.observers.push({
        onSent(host, { message }) {
          if (host !== holder || message.type !== 'enlisted' || message.pass !== lastPass) return;
          world.observers.pop();
          holder.crash();
          holder.start();
        },
      });
      expect(
        await admins.client.send(admins.sound(rosterChange()), world.host('m1')),
      ).toMatchObject({
        refusal: { code: 'dealing-invalid', culprits: ['m2'] },
      });
    },
  );

  scenario(
    'are not seen in honest voters by a leader that restarts in mid-ballot',
    async ({ world, directory }) => {
      const leader = world.host('m1');
      const votes = [];
      for (const voter of world.hosts.slice(1)) {
        voter.conduct = (outgoing) => {
          if (outgoing.message.type !== 'vote') return [outgoing];
          votes.push({ voter, outgoing });
          return [];
        };
      }
      // It never hears its own proposal, and so promises nothing.
      leader.conduct = (outgoing) =>
        outgoing.to === leader.key && outgoing.message.type === 'propose' ? [] : [outgoing];
      const request = directory.sound();
      void directory.client.send(request, leader);
      await world.scheduler.until(() => votes.length === 3);
      leader.crash();
      leader.start();
      for (const host of world.hosts) host.conduct = honest;
      world.observers.push({
        onSent(host, { message }) {
          if (host !== leader || message.type !== 'propose') return;
          for (const { voter, outgoing } of votes.splice(0))
            leader.handle({ type: 'message', from: voter.key, message: outgoing.message });
        },
      });

      expect(verdictOf(await directory.client.send(request, leader))).toBe('granted');
      expect(leader.faults).toEqual([]);
      directory.signed.push(request);
    },
  );
});
