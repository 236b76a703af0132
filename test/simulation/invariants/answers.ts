import { isDeepStrictEqual } from 'node:util';
import { changeIdOf, type Entry, type Receipt, type Request } from '@quorate/protocol';
import type { Host } from '../world/host.js';
import type { Observer } from '../world/observer.js';
import { describeRequest } from '../world/trace.js';
import type { World } from '../world/world.js';
import { quorumSizeOf } from './arithmetic.js';
import { textOf } from './cosigning.js';
import { demand } from './violation.js';

function grants({ request: granted }: Entry, request: Request): boolean {
  if (request.type === 'change' && request.change.action.type === 'roster') {
    return granted.type === 'install' && granted.changeId === changeIdOf(request.change);
  }
  if (request.type === 'checkpoint') {
    return granted.type === 'checkpoint' && textOf(granted.note) === textOf(request.note);
  }
  return isDeepStrictEqual(granted, request);
}

/** Rule 5, as far as one answer can break it. That answers come at all is `World.within`'s part. */
export class Answers implements Observer {
  /** The highest entry that an honest member has acknowledged to a client. */
  acknowledgedHeight = 0;
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
  }

  onReceipt(host: Host, request: Request, { decision }: Receipt): void {
    const world = this.#world;
    const { entry } = decision;
    const answered = `${host.label} answered ${describeRequest(request)}`;
    // A tree may be cosigned time and again, and any of those entries will do.
    const mayRepeat = request.type === 'checkpoint';
    const granting = world.history.entries.filter(
      (one) => grants(one, request) && (!mayRepeat || one.height === entry.height),
    );
    demand(
      isDeepStrictEqual(granting, [entry]),
      5,
      `${answered} with other than the one entry that grants it`,
    );

    const { roster } = host.disk.ledger;
    // Those who count among the f may have said that they stored it.
    const holders = roster.members
      .map(({ identityKey }) => world.hostWithKey(identityKey))
      .filter(({ isHonest, disk }) => !isHonest || disk.ledger.height >= entry.height);
    demand(
      holders.length >= quorumSizeOf(roster),
      5,
      `${answered} when only ${holders.length} members had stored it`,
    );
    this.acknowledgedHeight = Math.max(this.acknowledgedHeight, entry.height);
  }
}
