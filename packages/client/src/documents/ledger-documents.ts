// The documents under `ledger/`.
import { QuorateError } from '@quorate/core';
import { hostLimits } from '@quorate/host/system';
import {
  type Archive,
  type Decision,
  type Ledger,
  type Link,
  trailBefore,
} from '@quorate/protocol';
import { changing, lasting, numberIn, type PublicDocument, range } from './document.js';

/** What stands for the entries before the latest snapshot. */
export interface Past {
  /** The latest snapshot, in JSON. */
  readonly snapshot: Uint8Array | undefined;
  /** Undefined unless a lasting entry is held at that height. */
  linkAt(height: number): Link | undefined;
  /** Whether a lasting entry at that height would have yet to be fetched. */
  isAwaited(height: number): boolean;
}

export interface LedgerState {
  archive: Archive;
  past?: Past;
  /** As it stands on disk. */
  ledger(): Ledger;
}

/** Rule 10: such a node must not call a signed epoch unknown. */
export function stillFetching(): QuorateError {
  return new QuorateError(
    'busy',
    'This node started from a snapshot, and has yet to fetch older entries. Ask another member.',
  );
}

/** Lasting entries, from that height downwards. */
function linksFrom(past: Past, height: number): Link[] | undefined {
  const links: Link[] = [];
  for (let at = height; at > 0 && links.length < hostLimits.rangeMax; ) {
    const link = past.linkAt(at);
    if (!link) break;
    links.push(link);
    at = trailBefore(link).height;
  }
  if (links.length === 0 && past.isAwaited(height)) throw stillFetching();
  return links.length > 0 ? links : undefined;
}

export function inLedger(
  { archive, past, ledger }: LedgerState,
  [part, argument, ...surplus]: string[],
  query: URLSearchParams,
): PublicDocument | undefined {
  const { quorum, height, head, snapshotHeight } = ledger();
  const decisionAt = (at: number): Decision | undefined =>
    at <= height ? archive.decisionAt(at) : undefined;
  if (argument !== undefined) {
    const isTrail = part === 'trail' && surplus.length === 0;
    const links = isTrail && past && linksFrom(past, numberIn(argument) ?? 0);
    return links ? changing({ links }) : undefined;
  }
  if (part === 'head') return changing({ quorum, height, head, snapshotHeight });
  if (part === 'snapshot') return past?.snapshot && { data: past.snapshot, isLasting: false };
  if (part === 'range') {
    const found = range(query, { first: 1, last: height }, decisionAt);
    const from = numberIn(query.get('from')) ?? 1;
    if (found?.items.length === 0 && !query.has('to') && past?.isAwaited(from))
      throw stillFetching();
    return found && changing({ decisions: found.items, next: found.next });
  }
  const at = numberIn(part) ?? 0;
  const decision = decisionAt(at);
  if (!decision && past?.isAwaited(at)) throw stillFetching();
  return lasting(decision);
}
