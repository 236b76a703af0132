import { isDeepStrictEqual } from 'node:util';
import type { Ballot, Entry, MessageOf } from '@quorate/protocol';
import { compareBallots } from '../../../packages/protocol/src/ledger/ballots.js';
import { lastEntryOf } from '../../../packages/protocol/src/ledger/runs.js';
import { confirmationStatement } from '../../../packages/protocol/src/ledger/statements.js';
import type { Host } from '../world/host.js';
import { verify } from '../world/identities.js';
import type { Observer, Outgoing } from '../world/observer.js';
import { describeBallot } from '../world/trace.js';
import type { World } from '../world/world.js';
import { demand } from './violation.js';

/** Rule 4. Whatever a member sends must hold even if it crashes the moment after. */
export class Durability implements Observer {
  readonly #world: World;
  /** The highest ballot that each host has answered at each height, through all its restarts. */
  readonly #answered = new Map<string, Ballot>();
  readonly #proposed = new Map<string, Entry>();

  constructor(world: World) {
    this.#world = world;
  }

  onSent(host: Host, { message }: Outgoing): void {
    const { ledger, voting } = host.disk;
    const unbacked = `${host.label} sent a ${message.type} that its disk does not back`;
    switch (message.type) {
      case 'propose':
        demand(this.#hasOpened(host, message), 4, unbacked);
        this.#checkLeadsOnce(host, message);
        break;
      case 'vote':
        demand(this.#hasPromised(host, message), 4, unbacked);
        this.#checkKeepsPromises(host, message);
        break;
      case 'commit':
        demand(this.#hasPromised(host, message), 4, unbacked);
        demand(isDeepStrictEqual(voting?.lock?.certificate.ballot, message.ballot), 4, unbacked);
        this.#checkKeepsPromises(host, message);
        break;
      case 'status':
        demand(message.height <= ledger.height, 4, unbacked);
        break;
      case 'contribution':
        demand(
          ledger.ceremonies.some(({ height }) => height === message.ceremony),
          4,
          unbacked,
        );
        break;
      case 'confirm':
        demand(this.#holdsConfirmedShard(host, message), 4, unbacked);
        break;
    }
  }

  #hasOpened({ disk }: Host, { ballot }: MessageOf<'propose'>): boolean {
    const opened = disk.voting?.opened;
    return !!opened && compareBallots(disk.ledger, opened, ballot) >= 0;
  }

  #checkLeadsOnce(host: Host, proposal: MessageOf<'propose'>): void {
    const { ballot } = proposal;
    const key = `${host.label} ${proposal.entry.height} ${describeBallot(ballot)}`;
    const entry = lastEntryOf(proposal);
    const isOnly = isDeepStrictEqual(this.#proposed.get(key) ?? entry, entry);
    demand(isOnly, 4, `${host.label} led ballot ${describeBallot(ballot)} twice`);
    this.#proposed.set(key, entry);
  }

  #hasPromised({ disk }: Host, { height, ballot }: MessageOf<'vote' | 'commit'>): boolean {
    const { voting, ledger } = disk;
    if (voting?.height !== height || !voting.promised) return false;
    return compareBallots(ledger, voting.promised, ballot) >= 0;
  }

  #checkKeepsPromises(host: Host, { height, ballot }: MessageOf<'vote' | 'commit'>): void {
    const key = `${host.label} ${height}`;
    const highest = this.#answered.get(key) ?? ballot;
    demand(
      compareBallots(host.disk.ledger, ballot, highest) >= 0,
      4,
      `${host.label} went back from ballot ${describeBallot(highest)} to ${describeBallot(ballot)}`,
    );
    this.#answered.set(key, ballot);
  }

  #holdsConfirmedShard(host: Host, { ceremony, signature }: MessageOf<'confirm'>): boolean {
    // One that is to get no shard confirms only that it has checked the dealing.
    const roster = host.disk.ledger.ceremonies.find(({ height }) => height === ceremony)?.roster;
    const own = roster?.members.find(({ identityKey }) => identityKey === host.key);
    if (roster && (!own || roster.absent.includes(own.name))) return true;
    return host.disk.shards.some(({ rosterHash }) =>
      verify(signature, confirmationStatement(this.#world.quorum, ceremony, rosterHash), host.key),
    );
  }
}
