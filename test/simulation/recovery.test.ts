import { schemes } from '@quorate/core/custody';
import { describe, expect, it } from 'vitest';
import { rebuiltDisk } from './actors/mishaps.js';
import { play } from './stage.js';

const cases = ['vote', 'commit', 'propose'].flatMap((sent) =>
  [true, false].map((keepsVotes) => ({ sent, keepsVotes })),
);

// The member stays honest, so every rule binds it: it may answer no ballot twice, and lead none twice.
describe.each(schemes)('under %s, a member whose store is damaged', (scheme) => {
  it.each(cases)(
    'just after a $sent (votes kept: $keepsVotes) breaks no promise, and signs again',
    ({ sent, keepsVotes }) =>
      play(`damage after a ${sent}`, { scheme, members: 4 }, async ({ world, directory }) => {
        const victim = world.host('m2');
        await directory.publish();
        let damagedAt: number | undefined;
        const votedAt = [];
        world.observers.push({
          onSent(host, { message }) {
            if (host !== victim) return;
            if (damagedAt && message.type === 'vote') votedAt.push(message.height);
            if (damagedAt || message.type !== sent) return;
            damagedAt = victim.disk.ledger.height + 1;
            victim.crash();
            victim.disk = rebuiltDisk(world, victim, keepsVotes);
            victim.start();
          },
        });
        const request = directory.sound();
        await directory.client.expect(request, ['granted'], victim);
        directory.signed.push(request);
        expect(damagedAt).toBeDefined();
        for (let epochs = 0; epochs < 4; epochs++) {
          await world.scheduler.sleep(2000);
          await directory.publishVia(world.host('m1'));
        }
        world.host('m3').crash();
        await directory.publishVia(victim);
        world.host('m3').start();
        expect(Math.min(...votedAt)).toBeGreaterThanOrEqual(damagedAt + (keepsVotes ? 0 : 1));
      }),
  );
});
