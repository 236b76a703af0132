import type { Notice, Refusal } from '@quorate/protocol';
import type { Host } from '../world/host.js';
import type { Observer } from '../world/observer.js';
import type { World } from '../world/world.js';
import { demand } from './violation.js';

/** Rule 8: whoever is named as a cheat is one. Anyone may be named as silent. */
export class Blame implements Observer {
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
  }

  onNotice(host: Host, notice: Notice): void {
    if (notice.type !== 'fault' || notice.refusal.code === 'member-silent') return;
    this.#checkCulprits(
      host,
      notice.refusal,
      this.#world.hosts.filter(({ flaw }) => flaw === 'liar'),
    );
  }

  /** Twins can spoil a ceremony without meaning to: each holds a sealing key of its own. */
  onRefusal(host: Host, refusal: Refusal): void {
    if (refusal.code !== 'dealing-invalid' && refusal.code !== 'accusation-false') return;
    this.#checkCulprits(
      host,
      refusal,
      this.#world.hosts.filter(({ isHonest }) => !isHonest),
    );
  }

  #checkCulprits(host: Host, { culprits, message }: Refusal, guilty: Host[]): void {
    demand(
      culprits.length > 0 &&
        culprits.every((culprit) => guilty.some(({ name }) => name === culprit)),
      8,
      `${host.label} blamed the innocent, or nobody: "${message}"`,
    );
  }
}
