// Passing entries are dropped in time, which breaks the chain of hashes. The trail is a second chain,
// through the lasting entries alone, so that a snapshot still vouches for each of them and for none
// being left out. Until the first passing entry, the two chains are one.
import { digestOf, QuorateError } from '@quorate/core';
import type { Decision, Entry, Ledger, Link, Trail } from '../schemas/ledger.js';
import { entryHashOf } from './statements.js';

type Position = Pick<Ledger, 'height' | 'head' | 'trail'>;

/** Whether the entry may be dropped once a later snapshot stands for it. */
export function isPassing({ request }: Entry): boolean {
  return request.type === 'checkpoint' || request.type === 'snapshot';
}

/** Where a walk back through the lasting entries starts. It ends at height 0. */
export function trailOf({ height, head, trail }: Position): Trail {
  return trail ?? { height, hash: head };
}

function trailThrough(before: Trail, entry: Entry): Trail {
  return { height: entry.height, hash: digestOf('trail', { before, entry: entryHashOf(entry) }) };
}

export function positionAfter(position: Position, entry: Entry): Position {
  const trail = isPassing(entry)
    ? trailOf(position)
    : position.trail && trailThrough(position.trail, entry);
  return { height: entry.height, head: entryHashOf(entry), ...(trail && { trail }) };
}

/** The lasting ones of these decisions, which follow `start` without a gap. */
export function linksOf(start: Position, decisions: Decision[]): Link[] {
  const links: Link[] = [];
  let position = start;
  for (const decision of decisions) {
    const before = position.trail;
    if (!isPassing(decision.entry)) links.push({ decision, ...(before && { before }) });
    position = positionAfter(position, decision.entry);
  }
  return links;
}

/** Where a link leads, without any check. */
export function trailBefore({ decision: { entry }, before }: Link): Trail {
  return before ?? { height: entry.height - 1, hash: entry.parent };
}

/**
 * Shows that the link's entry is the one that the trail names. Its signatures are left to the caller.
 *
 * @throws QuorateError `ledger-invalid`.
 */
export function stepBack(trail: Trail, link: Link): Trail {
  const { entry } = link.decision;
  const hash = link.before ? trailThrough(link.before, entry).hash : entryHashOf(entry);
  if (entry.height === trail.height && hash === trail.hash) return trailBefore(link);
  throw new QuorateError('ledger-invalid', `Entry ${trail.height} is missing or altered.`);
}
