import { fromHex, type Hex, QuorateError } from '@quorate/core';
import { custodyOf, type Holding } from '@quorate/core/custody';
import type { Message, MessageOf, Output, Roster, Stored } from '@quorate/protocol';
import type { Host } from '../world/host.js';
import { verify } from '../world/identities.js';
import type { Observer, Outgoing } from '../world/observer.js';
import type { World } from '../world/world.js';
import { quorumSizeOf } from './arithmetic.js';
import { demand } from './violation.js';

/** Rule 6: the key is always on the disks of the present generation, and soon on no others. */
export class KeySafety implements Observer {
  readonly #world: World;
  /** Under some schemes, checking a shard takes curve arithmetic. */
  readonly #fits = new Map<string, boolean>();
  #lastCleared: Message | undefined;
  readonly #tidyDisks = new Map<Host, Pick<Stored, 'ledger' | 'shards'>>();

  constructor(world: World) {
    this.#world = world;
  }

  /** The shards of a roster that are on its honest members' disks right now. */
  holdingsOf(roster: Roster): Holding[] {
    return roster.members.flatMap(({ identityKey }, index) => {
      const { disk, isHonest } = this.#world.hostWithKey(identityKey);
      const held =
        isHonest && disk.shards.find(({ shard }) => this.#isShardOf(roster, index, shard));
      return held ? [{ index, shard: fromHex(held.shard) }] : [];
    });
  }

  /** Tries the shards themselves, with no protocol in between to refuse. */
  async canSign({ key, scheme }: Roster, holdings: Holding[]): Promise<boolean> {
    if (!key) return false;
    const custody = custodyOf(scheme);
    const dice = this.#world.dice.fork();
    const parts = holdings.map((holding) => ({
      holding,
      nonces: custody.makeNonces(holding, (length) => dice.bytes(length)),
    }));
    const signers = parts.map(({ holding, nonces }) => ({
      index: holding.index,
      nonceCommitment: nonces.commitment,
    }));
    const signing = { key, message: dice.bytes(32), signers };
    const shares = new Map<number, Hex>();
    for (const { holding, nonces } of parts) {
      const share = custody.makeShare(signing, holding, nonces);
      if (share !== undefined) shares.set(holding.index, share);
    }
    try {
      const { signature } = await custody.combine(signing, shares);
      return signature !== undefined && verify(signature, signing.message, key.publicKey);
    } catch (error) {
      if (error instanceof QuorateError) return false;
      throw error;
    }
  }

  onLedgerWritten(_host: Host, { decisions }: Output): void {
    for (const { entry } of decisions) {
      if (entry.request.type !== 'install') continue;
      this.#checkKeyIsKept(entry.request.roster, entry.request.ceremony);
      this.#checkRecoverable();
    }
  }

  onShardsWritten(): void {
    this.#checkRecoverable();
  }

  onSynced(host: Host): void {
    const { ledger, shards } = host.disk;
    const checked = this.#tidyDisks.get(host);
    if (checked?.ledger === ledger && checked.shards === shards) return;
    this.#tidyDisks.set(host, { ledger, shards });
    const index = ledger.roster.members.findIndex(({ identityKey }) => identityKey === host.key);
    for (const { shard, ceremony } of shards) {
      const isPending = ledger.ceremonies.some(({ height }) => height === ceremony);
      demand(
        isPending || this.#isShardOf(ledger.roster, index, shard),
        6,
        `${host.label} keeps the spent shard of ceremony ${ceremony}`,
      );
    }
  }

  /** A shard that left any earlier than the commit would let two leaders sign. */
  onSent(host: Host, { message }: Outgoing): void {
    if (message.type === 'opening') this.#checkMayOpen(host, message);
    // A status has no field that could hold a shard, and is most of the traffic.
    if (['commit', 'contribution', 'status'].includes(message.type)) return;
    if (message === this.#lastCleared) return;
    this.#lastCleared = message;
    const text = JSON.stringify(message);
    demand(
      host.disk.shards.every(({ shard }) => !text.includes(shard)),
      7,
      `${host.label} let its shard out in a ${message.type}`,
    );
  }

  /** No honest holder accuses an honest dealer, so its parcel must stay sealed. */
  #checkMayOpen(host: Host, { ceremony, accuser }: MessageOf<'opening'>): void {
    const roster = host.disk.ledger.ceremonies.find(({ height }) => height === ceremony)?.roster;
    demand(
      roster && this.#world.flawedIn(roster).some(({ name }) => name === accuser),
      7,
      `${host.label} opened the parcel of ${accuser}`,
    );
  }

  #checkKeyIsKept({ generation, key }: Roster, ceremony: number): void {
    const { entries, rosters } = this.#world.history;
    const begun = entries[ceremony - 1]?.request;
    const action = begun?.type === 'change' ? begun.change.action : undefined;
    demand(action?.type === 'roster', 3, `no admin asked for generation ${generation}`);
    demand(
      action.newKey || key?.publicKey === rosters[generation - 1]?.key?.publicKey,
      6,
      `generation ${generation} has another key`,
    );
  }

  /** Asks for every shard that was dealt: a bare threshold would be one fault from losing the key. */
  #checkRecoverable(): void {
    const { roster } = this.#world.history;
    if (!roster.key) return;
    const held = this.holdingsOf(roster).length;
    const leftOut = new Set([
      ...roster.absent,
      ...this.#world.flawedIn(roster).map(({ name }) => name),
    ]);
    const needed = Math.max(roster.members.length - leftOut.size, quorumSizeOf(roster));
    demand(
      held >= needed,
      6,
      `${held} of ${needed} shards of generation ${roster.generation} are on disk`,
    );
  }

  #isShardOf({ key, scheme, generation }: Roster, index: number, shard: Hex): boolean {
    if (!key || index < 0) return false;
    const claim = `${generation} ${index} ${shard}`;
    const fits =
      this.#fits.get(claim) ?? custodyOf(scheme).isShardOf(key, { index, shard: fromHex(shard) });
    this.#fits.set(claim, fits);
    return fits;
  }
}
