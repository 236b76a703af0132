// Replaces m4 by m5 through m1, and kills one of them, or m2, at one step of that change.
import type { Scheme } from '@quorate/core/custody';
import type { Output } from '@quorate/protocol';
import { rosterChange } from './actors/admins.js';
import { demand } from './invariants/violation.js';
import { play, type Stage } from './stage.js';
import type { Host } from './world/host.js';
import type { Observer, Outgoing } from './world/observer.js';
import type { World } from './world/world.js';

export const roles = { coordinator: 'm1', voter: 'm2', leaver: 'm4', newcomer: 'm5' } as const;
export const fates = ['restarts', 'stays down'] as const;
export type Fate = (typeof fates)[number];

export interface KillPoint {
  victim: string;
  /** It dies just after this. */
  step: string;
}

/** Names each write and each kind of message as it happens. */
class StepWatcher implements Observer {
  readonly #onStep: (host: Host, step: string) => void;

  constructor(onStep: (host: Host, step: string) => void) {
    this.#onStep = onStep;
  }

  onLedgerWritten(host: Host, { ledger, voting }: Output): void {
    const state = voting?.lock ? 'lock' : 'promise';
    this.#report(host, `writing its ${ledger ? 'ledger' : state}`);
  }

  onShardsWritten(host: Host): void {
    this.#report(host, 'writing its shards');
  }

  onSent(host: Host, { message: { type } }: Outgoing): void {
    if (type !== 'status' && type !== 'probe') this.#report(host, `sending ${type}`);
  }

  #report(host: Host, deed: string): void {
    this.#onStep(host, `${deed} at height ${host.disk.ledger.height}`);
  }
}

function sendReplacement({ world, admins }: Stage): Promise<unknown> {
  const add = [world.addNewcomer().identity.card];
  const request = admins.sound(rosterChange({ add, remove: [roles.leaver] }));
  return admins.client.send(request, world.host(roles.coordinator));
}

/** Watches the change go through undisturbed, so that no list of steps can fall out of date. */
export async function findKillPoints(scheme: Scheme): Promise<KillPoint[]> {
  const victims: string[] = Object.values(roles);
  const points = new Map<string, KillPoint>();
  await play('An undisturbed replacement.', { scheme, members: 4 }, async (stage) => {
    const { observers, scheduler } = stage.world;
    observers.push(
      new StepWatcher(({ label }, step) => {
        if (victims.includes(label)) points.set(`${label} ${step}`, { victim: label, step });
      }),
    );
    await sendReplacement(stage);
    await scheduler.sleep(100);
    observers.pop();
  });
  return [...points.values()];
}

export function runKillPoint(scheme: Scheme, point: KillPoint, fate: Fate): Promise<World> {
  const title = `${point.victim} dies after ${point.step} and ${fate}. To replay: npm run simulate -- --scheme ${scheme} --kills`;
  return play(title, { scheme, members: 4 }, async (stage) => {
    const { world, directory } = stage;
    let hasStruck = false;
    world.observers.push(
      new StepWatcher((host, step) => {
        if (hasStruck || host.label !== point.victim || step !== point.step) return;
        hasStruck = true;
        host.crash();
        if (fate === 'restarts') world.scheduler.after(200, () => host.start());
      }),
    );
    const answer = sendReplacement(stage);
    const strike = world.scheduler.until(() => hasStruck);
    await world.within(5000, 'reaching the step', strike);

    // Signing goes on while the change hangs in the air.
    await directory.publishVia(world.host('m3'));
    await answer;
    await retryThroughAnother(stage);
  });
}

/** Whatever became of the first change, one that also drops the dead must succeed. */
async function retryThroughAnother({ world, admins }: Stage): Promise<void> {
  const { history } = world;
  const tryOnce = async (): Promise<boolean> => {
    const leaving = world.members.filter(({ isUp, name }) => !isUp || name === roles.leaver);
    const remove = leaving.map(({ name }) => name);
    const add = leaving.map(() => world.addNewcomer().identity.card);
    const request = admins.sound(rosterChange({ add, remove }));
    const verdict = await admins.client.expect(
      request,
      ['granted', 'change-stale'],
      world.host('m3'),
    );
    return verdict === 'granted';
  };
  // The first change may still be installed, and make the retry stale. It can do so only once.
  const isGranted = (await tryOnce()) || (await tryOnce());
  demand(isGranted, 5, `the retry failed in generation ${history.roster.generation}`);
}
