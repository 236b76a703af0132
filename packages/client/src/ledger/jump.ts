// Going on from a snapshot, where the entries before it cannot or need not be replayed.
import { isDeepStrictEqual } from 'node:util';
import { verifyNatively } from '@quorate/host/identity';
import { type Ledger, Lineage, type Link, type Trail, trailBefore } from '@quorate/protocol';
import type { Reader } from '../documents/readers.js';
import { batchOf, type Jump } from './batch.js';
import { flawed } from './reading.js';
import { readSnapshot, walkBack } from './snapshot.js';

/** To the reader's latest snapshot, if that lies ahead. It extends the lineage that far. */
export async function jumpFrom(
  reader: Reader,
  before: Ledger,
  lineage: Lineage,
): Promise<Jump | undefined> {
  // A copy, since later rosters must come from the entries, and not from the reader's quorum file.
  const shown = new Lineage(lineage.genesis, [...lineage.installs], verifyNatively);
  const restored = await readSnapshot(reader, shown);
  if (!restored || restored.ledger.height <= before.height) return undefined;
  for (const install of shown.installs) {
    if (install.entry.height < restored.ledger.height) lineage.follow(install);
  }
  const jump = batchOf(restored, before);
  const { state } = jump.snapshot;
  if (state.height > before.height || state.head === before.head) return jump;
  throw flawed(reader, `the snapshot does not follow entry ${before.height}.`);
}

/** A walk back must end at the last lasting entry that was checked before it. */
export function checkTrailsMeet(source: Pick<Reader, 'name'>, reached: Trail, known: Trail): void {
  if (reached.height === known.height && reached.hash === known.hash) return;
  throw flawed(source, `the snapshot is of another history than entry ${known.height}.`);
}

function checkInstall(reader: Reader, { decision: { entry } }: Link, lineage: Lineage): void {
  if (entry.request.type !== 'install') return;
  if (lineage.installs.some((install) => isDeepStrictEqual(install.entry, entry))) return;
  throw flawed(reader, `entry ${entry.height} installs another roster than its quorum file has.`);
}

/** A page of `walkBack`, and where the walk goes on. */
export interface Page {
  links: Link[];
  rest: Trail;
}

/** Yields every lasting entry from `top` down to just above `bottom`, or throws. */
export async function* walkBetween(
  reader: Reader,
  top: Trail,
  bottom: Trail,
  lineage: Lineage,
): AsyncGenerator<Page> {
  let rest = top;
  for await (const links of walkBack(reader, top, bottom.height, lineage)) {
    for (const link of links) {
      checkInstall(reader, link, lineage);
      rest = trailBefore(link);
    }
    yield { links, rest };
  }
  checkTrailsMeet(reader, rest, bottom);
}
