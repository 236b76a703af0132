import { walkBack } from '@quorate/client/ledger';
import { type Hex, isOwnFailure, QuorateError } from '@quorate/core';
import type { Identity } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import { type Card, type Ledger, type Lineage, memberWithKey } from '@quorate/protocol';
import type { Logger } from 'pino';
import { warnSparingly } from '../logging/lines.js';
import type { StoredPast } from '../store/past.js';
import { distrustMs, peerReader } from './peer-reader.js';

/** A peer that is starting, or is fetching the same entries, will soon do. */
const retryMs = 3000;

interface Dependencies {
  identity: Identity;
  log: Logger;
  lineage: Lineage;
  past: StoredPast;
  ledger(): Ledger;
  onError(error: unknown): void;
}

/** Fetches the lasting entries that a jump to a snapshot skipped, newest first, a page at a time. */
export class Backfill {
  readonly #deps: Dependencies;
  readonly #stop = new AbortController();
  readonly #notBefore = new Map<Hex, number>();
  #isFetching = false;

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  /** To be called at each tick. A newcomer begins once it is enrolled, which must not wait. */
  advance(): void {
    const { past, ledger, identity, onError } = this.#deps;
    const { roster } = ledger();
    const self = memberWithKey(roster, identity.signer.publicKey);
    if (!past.missing || !self || this.#isFetching) return;
    const turnOf = ({ identityKey }: Card): number => this.#notBefore.get(identityKey) ?? 0;
    const [peer] = roster.members
      .filter((other) => other !== self && turnOf(other) <= performance.now())
      .sort((left, right) => turnOf(left) - turnOf(right));
    if (peer) this.#fetchPage(peer).catch(onError);
  }

  stop(): void {
    this.#stop.abort();
  }

  async #fetchPage(peer: Card): Promise<void> {
    const { identity, lineage, past, log } = this.#deps;
    const { signal } = this.#stop;
    const { missing } = past;
    if (!missing) return;
    const startedAt = performance.now();
    let restMs = distrustMs;
    this.#isFetching = true;
    try {
      const reader = peerReader(identity, peer, hostLimits.stallMs, signal);
      const page = await walkBack(reader, missing.trail, missing.floor, lineage).next();
      if (!page.done && !signal.aborted) await past.fill(page.value);
      if (!past.missing) log.info('older entries fetched');
      restMs = 0;
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof QuorateError) || isOwnFailure(error)) throw error;
      if (error.code !== 'ledger-invalid') restMs = retryMs;
      const fields = { peer: peer.name, code: error.code };
      warnSparingly(log, fields, `Older entries did not come from ${peer.name}. ${error.message}`);
    } finally {
      this.#isFetching = false;
      // One that is slow on purpose rests for longer than it held up the others.
      const now = performance.now();
      this.#notBefore.set(peer.identityKey, now + restMs + 2 * (now - startedAt));
    }
  }
}
