import { unlessRefused } from '@quorate/core';
import { checkSnapshot, type Link, type Snapshot, stepBack } from '@quorate/protocol';
import type { Dice } from './dice.js';
import type { Host } from './host.js';
import { verify } from './identities.js';
import type { World } from './world.js';

/** What a host hands to a peer that reads its ledger. A liar alters it. */
export interface Offers {
  snapshot(stored: Snapshot): Snapshot;
  link(stored: Link): Link;
}

export const honestOffers: Offers = { snapshot: (stored) => stored, link: (stored) => stored };

const linksPerTurnMax = 8;

/**
 * A host's duties around snapshots. It is far hastier than a real node: it keeps no passing entry
 * below its latest snapshot, and takes a peer's snapshot even if that saves it only one entry.
 */
export class Keeper {
  readonly #world: World;
  readonly #host: Host;
  readonly #dice: Dice;

  constructor(world: World, host: Host) {
    this.#world = world;
    this.#host = host;
    this.#dice = host.dice.fork();
  }

  takeTurn(contacts: Host[]): void {
    const { network } = this.#world;
    const host = this.#host;
    host.disk.dropPassing();
    const peers = contacts.filter((peer) => network.canReach(peer, host));
    const ahead = peers.filter(
      ({ disk }) => (disk.snapshot?.decision.entry.height ?? 0) > host.disk.ledger.height,
    );
    if (ahead.length > 0) this.#restoreFrom(this.#dice.pick(ahead));
    this.#fetchLinks(peers);
  }

  #restoreFrom({ disk, offers, label }: Host): void {
    const { history, trace } = this.#world;
    if (!disk.snapshot) return;
    const offered = offers.snapshot(disk.snapshot);
    const restored = unlessRefused(() => checkSnapshot(offered, history.lineage, verify));
    const place = `the snapshot #${offered.decision.entry.height} of ${label}`;
    trace.note(this.#host.label, `${restored ? 'takes' : 'refuses'} ${place}`);
    if (restored) this.#host.handle({ type: 'restore', ...restored });
  }

  #fetchLinks(peers: Host[]): void {
    const { history, hosts } = this.#world;
    const { disk } = this.#host;
    // Members retire before their successors have the trail, so their folders stand in for a mirror.
    const sources = [...peers, ...hosts.filter(({ isRetired }) => isRetired)];
    for (let left = this.#dice.between(1, linksPerTurnMax); left > 0; left--) {
      const trail = disk.missing;
      if (!trail) return;
      const holders = sources.filter((source) => source.disk.linkAt(trail.height));
      const [source] = this.#dice.sample(holders, 1);
      const stored = source?.disk.linkAt(trail.height);
      if (!source || !stored) return;
      const link = source.offers.link(stored);
      const before = unlessRefused(() => {
        history.lineage.check(link.decision);
        return stepBack(trail, link);
      });
      if (before) disk.writeMissing(link, before);
    }
  }
}
