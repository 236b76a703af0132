import { basename } from 'node:path';
import type { LogOutput } from '@quorate/host/logging';
import {
  type HeldShard,
  memberWithKey,
  rosterHashOf,
  type Trail,
  versionNeededByLock,
} from '@quorate/protocol';
import { pathsIn } from '../folder/layout.js';
import type { NodeFolder } from '../folder/node-folder.js';
import { damagedCopiesOf } from '../store/rebuild.js';
import { type OwnCondition, writeMsMax } from './concerns.js';

const droppingMs = 60_000;
/** With no further proof to try, a failure may have been mended unseen. */
const failureMs = 300_000;
/** Without a rest, a short ledger would be read over and over. */
const lapMsMin = 60_000;

/** Watches what is on this node's own disk, and how its writes fare. */
export class SelfCheck {
  shards: HeldShard[];
  isDamaged = false;
  readonly #folder: NodeFolder;
  readonly #logOutput: LogOutput;
  readonly #failures = new Map<string, { reason: string; at: number }>();
  #writingSince: number | undefined;
  #damagedCopies: string[] = [];
  #isListing = false;
  #lap = { checked: 0, last: 0, beganAt: Number.NEGATIVE_INFINITY };
  #trail: Trail | undefined;
  #trailBeganAt = Number.NEGATIVE_INFINITY;
  #hashed: { roster: object; hash: string } | undefined;

  constructor(folder: NodeFolder, logOutput: LogOutput) {
    this.#folder = folder;
    this.#logOutput = logOutput;
    this.shards = folder.stored.shards;
  }

  get holdsShard(): boolean {
    const { roster } = this.#folder.store.ledger;
    if (this.#hashed?.roster !== roster) this.#hashed = { roster, hash: rosterHashOf(roster) };
    const { hash } = this.#hashed;
    return this.shards.some(({ rosterHash }) => rosterHash === hash);
  }

  get isIncomplete(): boolean {
    return this.isDamaged || this.#folder.store.isIncomplete;
  }

  get canSign(): boolean {
    const { ledger, voting } = this.#folder.store;
    return (
      memberWithKey(ledger.roster, this.#folder.identity.signer.publicKey) !== undefined &&
      // Until there is a key, a vote is all that a member has to give.
      (this.holdsShard || !ledger.roster.key) &&
      voting.height === ledger.height + 1 &&
      this.#writingMs <= writeMsMax
    );
  }

  get condition(): OwnCondition {
    const { store } = this.#folder;
    return {
      holdsShard: this.holdsShard,
      writingMs: this.#writingMs,
      isIncomplete: this.isIncomplete,
      fetchesFrom: store.past.missing?.trail.height,
      checkFailures: [...this.#failures]
        .filter(([, { at }]) => performance.now() - at < failureMs)
        .map(([part, { reason }]) => ({ part, reason })),
      votesFrom: store.voting.height,
      lockVersion: versionNeededByLock(store.voting),
      damagedCopies: this.#damagedCopies,
      isDroppingLogLines: performance.now() - this.#logOutput.droppedAt < droppingMs,
    };
  }

  get #writingMs(): number {
    return this.#writingSince === undefined ? 0 : performance.now() - this.#writingSince;
  }

  onAttempt(part: string, failure: string | undefined): void {
    if (failure === undefined) this.#failures.delete(part);
    else this.#failures.set(part, { reason: failure, at: performance.now() });
  }

  async timeWrite(write: () => Promise<void>): Promise<void> {
    this.#writingSince = performance.now();
    await write();
    this.#writingSince = undefined;
  }

  /** Goes round the ledger, so that damage is found while the peers can still make it good. */
  checkNextEntry(): void {
    const { archive, ledger, past } = this.#folder.store;
    const now = performance.now();
    const lap = this.#lap;
    lap.checked = Math.max(lap.checked, past.unbrokenFrom - 1);
    if (lap.checked < lap.last) archive.check(++lap.checked);
    else if (now - lap.beganAt >= lapMsMin) {
      // Its end is fixed, or a ledger that grew faster than this would never be read again.
      this.#lap = { checked: 0, last: ledger.height, beganAt: now };
    }
    // The lasting entries have a lap of their own, since a witness's may lie far apart.
    if (this.#trail) this.#trail = past.check(this.#trail);
    else if (now - this.#trailBeganAt >= lapMsMin)
      [this.#trail, this.#trailBeganAt] = [ledger.trail, now];
  }

  /** One at a time, since on a stalled disk each would take up a thread. */
  async lookForDamagedCopies(): Promise<void> {
    if (this.#isListing) return;
    this.#isListing = true;
    const paths = await damagedCopiesOf(pathsIn(this.#folder.dir).ledger).catch(() => []);
    this.#damagedCopies = paths.map((path) => basename(path));
    this.#isListing = false;
  }
}
