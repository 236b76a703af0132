import { schemes } from '@quorate/core/custody';
import { approve } from '@quorate/protocol';
import { describe, expect, it } from 'vitest';
import { isFullRun } from '../support/schemes.js';
import { adminSigners, rosterChange } from './actors/admins.js';
import { verdictOf } from './actors/client.js';
import { Directory } from './actors/directory.js';
import { play } from './stage.js';

const delaysMs = isFullRun ? [0, 5, 20, 60, 200] : [60];

describe.each(schemes)('under %s', (scheme) => {
  it.each(delaysMs)('a namespace is removed %i ms into a backlog', (delayMs) =>
    play('removal', { scheme, members: 4 }, async ({ world, admins }) => {
      const doomed = new Directory(world, 'doomed');
      await admins.enact(doomed.registration);
      const sending = doomed.backlog(300).map((one) => doomed.client.send(one, world.host('m2')));
      await world.scheduler.sleep(delayMs);
      const removal = admins.sound({ type: 'namespace-remove', name: 'doomed' });
      await admins.client.expectAtOnce(removal, world.host('m1'));

      const verdicts = (await Promise.all(sending)).map(verdictOf);
      const [{ latest }] = world.host('m1').disk.ledger.removedNamespaces;
      expect(latest.epoch).toBeLessThan(300);
      expect(verdicts.slice(0, latest.epoch)).toEqual(Array(latest.epoch).fill('granted'));
      expect(new Set(verdicts.slice(latest.epoch))).toEqual(new Set(['namespace-unknown']));
    }),
  );

  it('three operators of four name an admin while the fourth is down, and two cannot', () =>
    play('recovery', { scheme, members: 4 }, async ({ world, admins }) => {
      const heirs = { keys: [adminSigners[2].publicKey], needed: 1 };
      const draft = admins.write(rosterChange({ admins: heirs, absent: ['m4'] }), []);
      const approvedBy = (...names) =>
        names.reduce((request, name) => approve(world.host(name).identity.signer, request), {
          ...draft,
          change: { ...draft.change, approvers: 'operators' },
        });
      world.host('m4').crash();
      await admins.client.expect(approvedBy('m1', 'm2'), ['approvals-missing'], world.host('m1'));
      const request = world.validity.vouchFor(approvedBy('m1', 'm2', 'm3'));
      await admins.client.expectAtOnce(request, world.host('m1'));
      expect(world.history.roster.admins).toEqual(heirs);

      world.host('m4').start();
      await admins.client.expect(admins.sound(rosterChange()), ['granted']);
    }));
});
