import { isDeepStrictEqual } from 'node:util';
import { encodeEpochStatement, type Hex } from '@quorate/core';
import {
  type Ballot,
  type Decision,
  type Entry,
  Lineage,
  type Output,
  type Roster,
} from '@quorate/protocol';
import {
  ballotAt,
  entriesOf,
  type Place,
  placeIn,
} from '../../../packages/protocol/src/ledger/runs.js';
import { entryHashOf } from '../../../packages/protocol/src/ledger/statements.js';
import type { Host } from '../world/host.js';
import { verify } from '../world/identities.js';
import type { Observer, Outgoing } from '../world/observer.js';
import { describeBallot, describeRequest } from '../world/trace.js';
import type { World } from '../world/world.js';
import { quorumSizeOf } from './arithmetic.js';
import { isCosignature } from './cosigning.js';
import { demand } from './violation.js';

/** Rule 1. Keeps the one true ledger, and holds every disk and every commit to it. */
export class History implements Observer {
  /** Those that an honest disk holds, from height 1. */
  readonly entries: Entry[] = [];
  /** Where each of them stands in its run. The order of turns rests on all members agreeing. */
  readonly places: Place[] = [];
  /** By generation. */
  readonly rosters: Roster[];
  /** The same rosters, as a host knows them when it checks a snapshot. */
  readonly lineage: Lineage;
  /** An entry is chosen once its leader could sign it, whether or not it lives to do so. */
  readonly #chosen = new Map<number, Entry>();
  readonly #committers = new Map<string, Set<Host>>();
  readonly #latest = new Map<string, { epoch: number; digest: Hex }>();
  /** The root behind each valid signature that was made anywhere, by namespace and epoch. */
  readonly #signed = new Map<string, Hex>();
  readonly #world: World;
  #roster: Roster;

  constructor(world: World) {
    const { roster } = world.genesis;
    this.#world = world;
    this.rosters = [roster];
    this.lineage = new Lineage(world.genesis, [], verify);
    this.#roster = roster;
  }

  get roster(): Roster {
    return this.#roster;
  }

  onSent(host: Host, { message }: Outgoing): void {
    const lock = host.disk.voting?.lock;
    if (message.type !== 'commit' || !lock) return;
    const entries = entriesOf(lock);
    for (const [index, entry] of entries.entries()) {
      this.#noteCommit(host, entry, ballotAt(message.ballot, index, entries.length));
    }
  }

  /** Commits to the same statement can be pooled, whichever ballots they came from. */
  #noteCommit(host: Host, entry: Entry, ballot: Ballot): void {
    const statement = `${describeBallot(ballot)} ${entryHashOf(entry)}`;
    const committers = (this.#committers.get(statement) ?? new Set<Host>()).add(host);
    this.#committers.set(statement, committers);
    // Those who count among the f will commit to anything.
    const { roster } = host.disk.ledger;
    if (committers.size + this.#world.flawedIn(roster).length < quorumSizeOf(roster)) return;

    const rival = this.#chosen.get(entry.height) ?? entry;
    demand(
      isDeepStrictEqual(rival, entry),
      1,
      `both ${describeRequest(rival.request)} and ${describeRequest(entry.request)} can be signed at height ${entry.height}`,
    );
    if (!this.#chosen.has(entry.height)) this.#world.cosigning.onSignable(entry);
    this.#chosen.set(entry.height, entry);
  }

  /** Takes note of a signature that liars have made, whether or not they show it to anyone. */
  witness(entry: Entry, signature: Hex, roster: Roster): void {
    const { request, timestamp } = entry;
    const { key } = roster;
    const isCosigned =
      request.type === 'checkpoint' && isCosignature(signature, { ...request, timestamp }, roster);
    if (isCosigned) this.#world.cosigning.onSignable(entry);
    if (request.type !== 'epoch' || !key) return;
    const { namespace, epoch, current: digest } = request;
    const signed = encodeEpochStatement({ ciphersuite: 1, namespace, timestamp, epoch, digest });
    if (verify(signature, signed, key.publicKey)) this.#noteSigned(namespace, epoch, digest);
  }

  #noteSigned(namespace: string, epoch: number, digest: Hex): void {
    const place = `epoch ${epoch} of ${namespace}`;
    demand((this.#signed.get(place) ?? digest) === digest, 1, `two roots are signed for ${place}`);
    this.#signed.set(place, digest);
  }

  onLedgerWritten(host: Host, { decisions }: Output): void {
    for (const decision of decisions) {
      const { entry } = decision;
      demand(
        isDeepStrictEqual(this.#chosen.get(entry.height), entry),
        1,
        `${host.label} stored an entry ${entry.height} that no threshold committed to`,
      );
      const place = this.places[entry.height - 1] ?? placeIn(decision.ballot);
      const isAgreed = isDeepStrictEqual(place, placeIn(decision.ballot));
      demand(isAgreed, 1, `${host.label} stored entry ${entry.height} as a part of another run`);
      this.places[entry.height - 1] = place;
      if (entry.height > this.entries.length) this.#append(decision);
    }
  }

  #append(decision: Decision): void {
    const { entry } = decision;
    const { request } = entry;
    demand(entry.height === this.entries.length + 1, 1, `entry ${entry.height} leaves a gap`);
    this.entries.push(entry);
    this.#world.cosigning.onAppended(decision, this.#roster);

    if (request.type === 'epoch') {
      const before = { epoch: request.epoch - 1, digest: request.previous };
      demand(
        isDeepStrictEqual(this.#latest.get(request.namespace), before),
        1,
        `${describeRequest(request)} does not extend the last signed epoch`,
      );
      this.#attest(decision, request.namespace, request.epoch, request.current);
    } else if (request.type === 'change' && request.change.action.type === 'namespace-add') {
      const { name, root } = request.change.action;
      demand(!this.#latest.has(name), 1, `the namespace ${name} was begun twice`);
      this.#attest(decision, name, root.epoch, root.digest);
    } else if (request.type === 'install') {
      const { generation } = request.roster;
      demand(generation === this.rosters.length, 1, `generation ${generation} is out of order`);
      this.rosters.push(request.roster);
      this.lineage.extend(decision);
      this.#roster = request.roster;
    }
  }

  #attest({ entry, signature }: Decision, namespace: string, epoch: number, digest: Hex): void {
    const { timestamp } = entry;
    const signed = encodeEpochStatement({ ciphersuite: 1, namespace, timestamp, epoch, digest });
    const { key } = this.#roster;
    demand(
      key && signature && verify(signature, signed, key.publicKey),
      1,
      `the quorum key did not sign epoch ${epoch} of ${namespace}`,
    );
    this.#noteSigned(namespace, epoch, digest);
    this.#latest.set(namespace, { epoch, digest });
  }
}
