import { fromHex, type Hex } from '@quorate/core';
import { custodyOf, type Holding, type Nonces } from '@quorate/core/custody';
import {
  type Ballot,
  type Entry,
  type Event,
  type Lock,
  type Message,
  type MessageOf,
  type Request,
  type Run,
  rosterHashOf,
  type Vote,
} from '@quorate/protocol';
import { combine } from 'shamir-secret-sharing';
import { entriesOf } from '../../../packages/protocol/src/ledger/runs.js';
import {
  commitStatement,
  signedNoncesOf,
  subjectOf,
  subjectOfRun,
  votedNoncesOf,
  voteStatement,
} from '../../../packages/protocol/src/ledger/statements.js';
import type { Dice } from '../world/dice.js';
import type { Host } from '../world/host.js';
import type { Observer } from '../world/observer.js';
import type { World } from '../world/world.js';

export interface Heard {
  by: Host;
  from: Hex;
  message: Message;
}

export function flipped(hex: Hex): Hex {
  return (hex[0] === '0' ? '1' : '0') + hex.slice(1);
}

/** What the liars share: their keys, their shards, and all that any of them has been sent. */
export class Cabal implements Observer {
  readonly world: World;
  readonly liars: Host[];
  readonly dice: Dice;
  readonly heard: Heard[] = [];
  /** Every request and certificate that came their way, to be replayed. */
  readonly requests: Request[] = [];
  readonly locks: Lock[] = [];
  /** The seeds that they have rebuilt as coordinators, by public key. They sign no epoch with them. */
  readonly seeds = new Map<Hex, Uint8Array>();
  /** What they last dealt in place of a sound dealing. */
  falseDealing: MessageOf<'transcript'> | undefined;
  /** The honest member that they have it in for. */
  victim: Host | undefined;

  constructor(world: World, liars: Host[]) {
    this.world = world;
    this.liars = liars;
    this.dice = world.dice.fork();
    for (const liar of liars) liar.flaw = 'liar';
    world.observers.push(this);
  }

  onEvent(host: Host, event: Event): void {
    if (event.type !== 'message' || !this.liars.includes(host)) return;
    const { from, message } = event;
    if (message.type === 'status') return;
    this.heard.push({ by: host, from, message });
    if (message.type === 'prepare') this.requests.push(message.request);
    if (message.type === 'certified' || message.type === 'locked') this.locks.push(message.lock);
    if (message.type === 'contribution') void this.#rebuildSeed(host);
  }

  async #rebuildSeed({ disk }: Host): Promise<void> {
    const { key, scheme } = disk.ledger.roster;
    if (scheme !== 'shamir' || !key || this.seeds.has(key.publicKey)) return;
    const given = this.heard.flatMap(({ message }) =>
      message.type === 'contribution' ? (message.contribution.shard ?? []) : [],
    );
    const shards = [...new Set(given)]
      .map(fromHex)
      .filter((shard) =>
        key.commitments.some((_, index) => custodyOf(scheme).isShardOf(key, { index, shard })),
      );
    if (shards.length >= key.threshold) this.seeds.set(key.publicKey, await combine(shards));
  }

  /** The latest message of a type that this liar was sent by this peer. */
  lastHeard<Type extends Message['type']>(
    liar: Host,
    peer: Hex,
    type: Type,
  ): MessageOf<Type> | undefined {
    const found = this.heard.findLast(
      ({ by, from, message }) => by === liar && from === peer && message.type === type,
    );
    return found?.message as MessageOf<Type> | undefined;
  }

  holdingOf({ disk, key }: Host): Holding | undefined {
    const { roster } = disk.ledger;
    const rosterHash = rosterHashOf(roster);
    const held = disk.shards.find((shard) => shard.rosterHash === rosterHash);
    const index = roster.members.findIndex(({ identityKey }) => identityKey === key);
    return held && { index, shard: fromHex(held.shard) };
  }

  /** One for each entry, unless it holds no shard. */
  noncesOf(liar: Host, run: Run): Nonces[] {
    const holding = this.holdingOf(liar);
    const custody = custodyOf(liar.disk.ledger.roster.scheme);
    if (!holding) return [];
    return entriesOf(run).map(() =>
      custody.makeNonces(holding, (length) => this.dice.bytes(length)),
    );
  }

  voteOf(liar: Host, run: Run, ballot: Ballot, commitments: Hex[]): Vote {
    const nonces = votedNoncesOf(commitments);
    const voted = voteStatement(
      subjectOfRun(this.world.quorum, run, ballot),
      signedNoncesOf(nonces),
    );
    return { member: liar.name, ...nonces, signature: liar.identity.signer.sign(voted) };
  }

  commitOf(liar: Host, entry: Entry, ballot: Ballot): { member: string; signature: Hex } {
    const committed = commitStatement(subjectOf(this.world.quorum, entry, ballot));
    return { member: liar.name, signature: liar.identity.signer.sign(committed) };
  }
}
