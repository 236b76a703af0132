import { isDeepStrictEqual } from 'node:util';
import { digestOf, type Hex } from '@quorate/core';
import {
  type Entry,
  type Event,
  entryHashOf,
  limits,
  type MessageOf,
  type Output,
  type Request,
} from '@quorate/protocol';
import { entriesOf } from '../../../packages/protocol/src/ledger/runs.js';
import {
  signedNoncesOf,
  subjectOfRun,
  voteStatement,
} from '../../../packages/protocol/src/ledger/statements.js';
import type { Host } from '../world/host.js';
import { verify } from '../world/identities.js';
import type { Observer, Outgoing } from '../world/observer.js';
import { describeBallot, describeRequest } from '../world/trace.js';
import type { World } from '../world/world.js';
import { demand } from './violation.js';

/** How far a clock may be off and still count as right. Any two such clocks accept each other. */
export const soundSkewMsMax = 20_000;

/** A liar can put other entries before the last one, whose hash is all that a vote names. */
function isChain(entries: Entry[]): boolean {
  const hashes = entries.map(entryHashOf);
  return entries.slice(1).every(({ parent }, index) => parent === hashes[index]);
}

/** Rules 2 and 3. Clients say which of their requests are sound; no other may win a vote. */
export class Validity implements Observer {
  readonly #world: World;
  readonly #sound = new Set<Hex>();
  readonly #votedFor = new Map<string, Entry[]>();
  /** The heights at which an honest member was shown something else than a closing. */
  readonly #contested = new Set<number>();
  readonly #proposals = new Map<string, MessageOf<'propose'>[]>();

  constructor(world: World) {
    this.#world = world;
  }

  /** Marks a request as valid and authorised. It may still lose to a rival. */
  vouchFor<T extends Request>(request: T): T {
    this.#sound.add(digestOf('request', request));
    return request;
  }

  onEvent(host: Host, event: Event): void {
    if (event.type !== 'message' || event.message.type !== 'propose') return;
    const { entry, ballot } = event.message;
    if (entry.request.type !== 'close') this.#contested.add(entry.height);
    const key = `${host.label} ${entry.height} ${describeBallot(ballot)}`;
    this.#proposals.set(key, [...(this.#proposals.get(key) ?? []), event.message]);
  }

  onSent(host: Host, { message }: Outgoing): void {
    if (message.type !== 'vote') return;
    const key = `${host.label} ${message.height} ${describeBallot(message.ballot)}`;
    // A liar proposes several entries in one ballot; the signature says which one got the vote.
    const proposals = (this.#proposals.get(key) ?? []).filter((proposal) => {
      const subject = subjectOfRun(this.#world.quorum, proposal, proposal.ballot);
      return verify(message.signature, voteStatement(subject, signedNoncesOf(message)), host.key);
    });
    const entries = proposals.map(entriesOf).find(isChain);
    demand(entries, 2, `${host.label} voted for what nobody proposed`);
    const isOnlyVote = isDeepStrictEqual(this.#votedFor.get(key) ?? entries, entries);
    demand(
      isOnlyVote,
      1,
      `${host.label} voted for two entries in ${describeBallot(message.ballot)}`,
    );
    this.#votedFor.set(key, entries);
    // A certificate stands for the checks of those who signed it.
    const isJustified = proposals.some(({ justification }) => justification);
    for (const entry of entries) {
      const isAllowed =
        entries.length === 1 || ['epoch', 'checkpoint'].includes(entry.request.type);
      demand(isAllowed, 3, `${host.label} voted for a ${entry.request.type} inside a run`);
      this.#checkVote(host, entry, isJustified);
    }
  }

  #checkVote(host: Host, entry: Entry, isJustified: boolean): void {
    this.#checkSound(host, entry);
    if (entry.request.type === 'change') {
      const { generation } = entry.request.change;
      const isCurrent = generation === host.disk.ledger.roster.generation;
      demand(
        isCurrent,
        3,
        `${host.label} voted for a change of generation ${generation}, which is over`,
      );
    }
    if (!isJustified) this.#checkOwnWork(host, entry);
  }

  onLedgerWritten(host: Host, { decisions }: Output): void {
    const { wallMs, clockError } = this.#world;
    for (const { entry } of decisions) {
      this.#checkSound(host, entry);
      demand(
        entry.timestamp <= wallMs + clockError.worstMs + soundSkewMsMax + limits.clockSkewMs,
        2,
        `entry ${entry.height} is dated in the future`,
      );
    }
  }

  #checkSound(host: Host, { request, height }: Entry): void {
    if (request.type === 'snapshot') {
      this.#world.states.checkSnapshotEntry(host, height, request.stateHash);
    }
    if (request.type === 'close') {
      const detail = `${host.label} would close height ${request.height}, which nobody had opened`;
      demand(this.#contested.has(request.height), 8, detail);
    }
    if (!['epoch', 'checkpoint', 'change'].includes(request.type)) return;
    demand(
      this.#sound.has(digestOf('request', request)),
      3,
      `${host.label} accepted ${describeRequest(request)}, which is invalid or unauthorised`,
    );
  }

  #checkOwnWork(host: Host, { request }: Entry): void {
    const { slowChecks } = this.#world;
    const detail = `${host.label} voted for ${describeRequest(request)} without checking it`;
    if (request.type === 'epoch') demand(slowChecks.hasVerified(host, request), 2, detail);
    if (request.type !== 'change' || request.change.action.type !== 'roster') return;
    for (const newcomer of request.change.action.add) {
      demand(slowChecks.hasExamined(host, newcomer), 2, detail);
    }
  }
}
