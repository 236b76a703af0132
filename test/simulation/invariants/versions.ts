import { type Event, type Output, upgradeIn } from '@quorate/protocol';
import type { Host } from '../world/host.js';
import type { Observer } from '../world/observer.js';
import type { World } from '../world/world.js';
import { demand } from './violation.js';

/** Rule 11. That the first release can read its messages and disks is checked where it reads them. */
export class Versions implements Observer {
  readonly #world: World;
  /** The newest version that each key has been heard to run. */
  readonly #heard = new Map<string, number>();

  constructor(world: World) {
    this.#world = world;
  }

  onEvent(_host: Host, event: Event): void {
    if (event.type !== 'message' || event.message.type !== 'status') return;
    const { version = 1 } = event.message;
    if (version > (this.#heard.get(event.from) ?? 0)) this.#heard.set(event.from, version);
  }

  onLedgerWritten(host: Host, { decisions }: Output): void {
    for (const { entry } of decisions) {
      const upgrade = upgradeIn(entry.request);
      if (!upgrade || entry.height < this.#world.history.entries.length) continue;
      const left = this.#world.members.find(
        ({ key }) => (this.#heard.get(key) ?? 0) < upgrade.rules,
      );
      demand(!left, 11, `${host.label} raised the rules, which ${left?.label} never knew`);
    }
  }
}
