import type { Context } from '../context/context.js';
import { patienceMs, roundMs } from '../context/timing.js';
import { firstInTurn } from '../ledger/ballots.js';
import { faultsOf, memberWithKey } from '../ledger/roster.js';
import { lengthOf, placeIn } from '../ledger/runs.js';
import type { Run } from '../schemas/ledger.js';
import type { Peers } from './peers.js';

/**
 * Keeps the members in the same round (rule 5). A leader cannot pick its round: a member wishes
 * for the next one only when the present one has had its time, and moves on when a threshold
 * wishes so. If leaders could outbid each other at will, one liar could do so for ever.
 */
export class Rounds {
  readonly #context: Context;
  readonly #peers: Peers;
  #current = 0;
  #enteredAt = 0;
  /** Unset while nothing is happening, so that an idle quorum stays in its round. */
  #startedAt: number | undefined;
  /**
   * How many rounds in a row have failed a request. Rounds grow with this and not with their
   * number, which a liar can raise by wishing while the quorum is idle.
   */
  #strain = 0;
  /** The last round that counts as spent on a request. */
  #busyUntil = -1;
  /** The length of the longest run that this round has to allow for. */
  #entries = 1;

  constructor(context: Context, peers: Peers) {
    this.#context = context;
    this.#peers = peers;
    this.reset();
  }

  get current(): number {
    return this.#current;
  }

  get patienceMs(): number {
    return patienceMs(this.#context, this.#strain, this.#entries);
  }

  get #elapsedMs(): number {
    return this.#startedAt === undefined ? 0 : this.#context.since(this.#startedAt);
  }

  /** Gives a moment to a member that keeps losing heights, and to the rivals of a lapsed leader. */
  isAnothersTurn(leader: string, hasLapsed = false): boolean {
    // One moment for all, or the voters' would begin when a leader's own had ended.
    const waitedMs = hasLapsed ? this.#elapsedMs : this.#context.since(this.#enteredAt);
    if (waitedMs >= this.patienceMs) return false;
    const first = firstInTurn(this.#context.ledger, this.#current);
    if (!first || first.name === leader) return false;
    if (hasLapsed) return true;
    return (
      this.#peers.isReachable(first) && this.#peers.statusOf(first.identityKey)?.waiting === true
    );
  }

  reset(): void {
    const { promised, opened } = this.#context.voting;
    this.#current = Math.max(promised?.round ?? 0, opened?.round ?? 0);
    this.#enteredAt = this.#context.now.steadyMs;
    this.#startedAt = undefined;
    this.#strain = 0;
    this.#busyUntil = -1;
    // The member whose turn it is must first check and store the last run.
    const stored = this.#context.output.decisions.at(-1);
    this.#entries = stored ? placeIn(stored.ballot).before + 1 : 1;
  }

  /** This member has a request, or has seen one. Its leader may be outbid until its turn comes. */
  noteWork(): void {
    const { now, roster } = this.#context;
    if (this.#busyUntil < this.#current) this.#startedAt = now.steadyMs;
    this.#busyUntil = this.#current + roster.members.length;
  }

  allowFor(run: Run): void {
    this.#entries = Math.max(this.#entries, lengthOf(run));
  }

  /** Only for a round that a threshold is known to have reached. */
  enter(round: number): void {
    if (round <= this.#current) return;
    const context = this.#context;
    this.#current = round;
    this.#enteredAt = context.now.steadyMs;
    this.#entries = 1;
    this.#strain = round <= this.#busyUntil ? this.#strain + 1 : 0;
    this.#startedAt = context.now.steadyMs;
    this.#wishFor(round);
    context.output.notices.push({ type: 'round', height: context.voting.height, round });
  }

  advance(hasWork: boolean): void {
    const { roster, threshold, now } = this.#context;
    if (hasWork) this.noteWork();
    const isWished = this.#isLaterRoundWished();
    if (!hasWork && !isWished) return;
    this.#startedAt ??= now.steadyMs;
    const isOver = this.#elapsedMs >= roundMs(this.#context, this.#strain, this.#entries);
    if (isOver) this.#wishFor(this.#current + 1);
    // One wish alone moves nobody.
    if (!isWished) return;
    // More than f wishes include an honest one, so joining in costs no round its time.
    this.#wishFor(this.#wishes()[faultsOf(roster.members.length)] ?? 0);
    this.enter(this.#wishes()[threshold - 1] ?? 0);
  }

  #isLaterRoundWished(): boolean {
    const { ledger, voting, roster } = this.#context;
    if (voting.wish > this.#current) return true;
    return this.#peers.someSay(
      ({ height, wish }, key) =>
        height === ledger.height &&
        wish > this.#current &&
        memberWithKey(roster, key) !== undefined,
    );
  }

  #wishFor(wish: number): void {
    if (wish > this.#context.voting.wish) this.#context.updateVoting({ wish });
  }

  /** Each member's wish at this height, highest first. */
  #wishes(): number[] {
    const { roster, ledger } = this.#context;
    return roster.members
      .map(({ identityKey }) => this.#peers.statusOf(identityKey))
      .map((status) => (status?.height === ledger.height ? status.wish : 0))
      .sort((left, right) => right - left);
  }
}
