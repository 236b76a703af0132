import { readJson } from '@quorate/client/documents';
import { readSnapshot } from '@quorate/client/ledger';
import { QuorateError } from '@quorate/core';
import type { Identity } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import {
  type Card,
  faultsOf,
  field,
  isFarBehind,
  type Ledger,
  type Lineage,
  type Member,
  type Restored,
} from '@quorate/protocol';
import type { Logger } from 'pino';
import { z } from 'zod';
import { warnSparingly } from '../logging/lines.js';
import { aloneMs, distrustMs, peerReader, Rests } from './peers.js';

/** A ledger that stays behind this long without a new entry lacks ones that the others dropped. */
const stuckMs = 3000;

const headSchema = z.object({ snapshotHeight: field.count.default(0) });

interface Dependencies {
  identity: Identity;
  log: Logger;
  lineage: Lineage;
  member: Pick<Member, 'claims'>;
  ledger(): Ledger;
  restore(restored: Restored): Promise<void>;
  onError(error: unknown): void;
}

/** Starts a member from a peer's snapshot, when the entries before that are too many or are gone. */
export class Jumper {
  readonly #deps: Dependencies;
  readonly #rests = new Rests();
  #asking = new AbortController();
  #askedAt = Number.NEGATIVE_INFINITY;
  #progress = { height: -1, at: 0 };

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  /** To be called at each tick. */
  advance(): void {
    const { member, ledger, lineage } = this.#deps;
    const { height } = ledger();
    const now = performance.now();
    const claims = member.claims();
    // A snapshot is long, so no liar may send a member that is keeping up to fetch one.
    const needed = Math.min(faultsOf(lineage.roster.members.length) + 1, claims.length);
    const ifBelieved = (isSo: (claimed: number) => boolean): Card[] => {
      const peers = claims.filter((claim) => isSo(claim.height)).map(({ card }) => card);
      return peers.length >= needed ? peers : [];
    };
    const ahead = ifBelieved((claimed) => claimed > height);
    if (ahead.length === 0 || height !== this.#progress.height)
      this.#progress = { height, at: now };

    const isStuck = now - this.#progress.at >= stuckMs;
    const offers = isStuck ? ahead : ifBelieved((claimed) => isFarBehind(height, claimed));
    const next = this.#rests.next(offers);
    if (!next || now - this.#askedAt < aloneMs) return;
    this.#askedAt = now;
    this.#ask(next, this.#asking.signal).catch(this.#deps.onError);
  }

  stop(): void {
    this.#asking.abort();
  }

  async #ask(peer: Card, signal: AbortSignal): Promise<void> {
    let restMs = distrustMs;
    this.#rests.set(peer, Number.POSITIVE_INFINITY);
    try {
      await this.#jumpWith(peer, signal);
      restMs = aloneMs;
    } catch (error) {
      if (signal.aborted) {
        // Another peer was quicker, perhaps with an older snapshot.
        restMs = 0;
        return;
      }
      if (!(error instanceof QuorateError)) throw error;
      if (error.code !== 'ledger-invalid') restMs = stuckMs;
      const fields = { peer: peer.name, code: error.code };
      warnSparingly(this.#deps.log, fields, `No snapshot came from ${peer.name}. ${error.message}`);
    } finally {
      this.#rests.set(peer, restMs);
      // Unless a snapshot came, the next peer need not wait.
      if (!signal.aborted) this.#askedAt = Number.NEGATIVE_INFINITY;
    }
  }

  async #jumpWith(peer: Card, signal: AbortSignal): Promise<void> {
    const { identity, lineage, ledger, restore, log } = this.#deps;
    const reader = peerReader(identity, peer, hostLimits.snapshotMs, signal);
    const head = headSchema.safeParse(await readJson(reader, 'ledger/head', hostLimits.chunkBytes));
    if ((head.data?.snapshotHeight ?? 0) <= ledger().height) return;
    const restored = await readSnapshot(reader, lineage);
    if (!restored || restored.ledger.height <= ledger().height || signal.aborted) return;
    this.#asking.abort();
    this.#asking = new AbortController();
    await restore(restored);
    log.info({ peer: peer.name, height: restored.ledger.height }, 'started from a snapshot');
  }
}
