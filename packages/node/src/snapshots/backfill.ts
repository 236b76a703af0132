import { walkBack } from '@quorate/client/ledger';
import { isOwnFailure, QuorateError } from '@quorate/core';
import type { Identity } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import {
  type Card,
  type Ledger,
  type Lineage,
  type Member,
  memberWithKey,
} from '@quorate/protocol';
import type { Logger } from 'pino';
import { warnSparingly } from '../logging/lines.js';
import type { StoredPast } from '../store/past.js';
import { aloneMs, distrustMs, peerReader, Rests } from './peers.js';

/** A peer that is starting, or is fetching the same entries, will soon do. */
const retryMs = 3000;
/** A newcomer's enrollment comes first, unless it is waiting for these very entries. */
const enrollmentMs = 5000;

interface Dependencies {
  identity: Identity;
  log: Logger;
  lineage: Lineage;
  past: StoredPast;
  member: Pick<Member, 'claims'>;
  ledger(): Ledger;
  onError(error: unknown): void;
}

/** Fetches the lasting entries that a jump to a snapshot skipped, newest first, a page at a time. */
export class Backfill {
  readonly #deps: Dependencies;
  readonly #stop = new AbortController();
  readonly #rests = new Rests();
  #missingSince: number | undefined;
  /** The latest fetch, while it is under way. */
  #fetch: { at: number } | undefined;

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  /** To be called at each tick. */
  advance(): void {
    const { past, ledger, identity, onError } = this.#deps;
    if (!past.missing || performance.now() - (this.#fetch?.at ?? -Infinity) < aloneMs) return;
    this.#missingSince ??= performance.now();
    const isMember = memberWithKey(ledger().roster, identity.signer.publicKey) !== undefined;
    if (!isMember && performance.now() - this.#missingSince < enrollmentMs) return;
    const fetch = { at: performance.now() };
    this.#fetch = fetch;
    this.#addPage()
      .catch(onError)
      .finally(() => {
        if (this.#fetch === fetch) this.#fetch = undefined;
      });
  }

  stop(): void {
    this.#stop.abort();
  }

  async #addPage(): Promise<void> {
    const { past, member, log } = this.#deps;
    const held = past.heldLinks();
    const peer = this.#rests.next(member.claims().map(({ card }) => card));
    if (held.length > 0) await past.fill(held);
    else if (peer) await this.#fetchPage(peer);
    if (!past.missing) log.info('older entries fetched');
  }

  async #fetchPage(peer: Card): Promise<void> {
    const { identity, lineage, past, log } = this.#deps;
    const { signal } = this.#stop;
    const { missing } = past;
    if (!missing) return;
    const startedAt = performance.now();
    let restMs = distrustMs;
    this.#rests.set(peer, Number.POSITIVE_INFINITY);
    try {
      const reader = peerReader(identity, peer, hostLimits.stallMs, signal);
      const page = await walkBack(reader, missing.trail, missing.floor, lineage).next();
      if (!page.done && !signal.aborted) await past.fill(page.value);
      restMs = 0;
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof QuorateError) || isOwnFailure(error)) throw error;
      if (error.code !== 'ledger-invalid') restMs = retryMs;
      const fields = { peer: peer.name, code: error.code };
      warnSparingly(log, fields, `Older entries did not come from ${peer.name}. ${error.message}`);
    } finally {
      // One that is slow on purpose rests for longer than it held up the others.
      this.#rests.set(peer, restMs + 2 * (performance.now() - startedAt));
    }
  }
}
