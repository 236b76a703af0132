import { QuorateError } from '@quorate/core';
import { verifyNatively } from '@quorate/host/identity';
import {
  applyDecision,
  type Decision,
  decisionSchema,
  endsRun,
  field,
  type Ledger,
  type Lineage,
  limits,
  snapshotIn,
} from '@quorate/protocol';
import { z } from 'zod';
import type { Reader } from '../documents/readers.js';
import type { Batch } from './batch.js';
import { jumpFrom } from './jump.js';
import { flawed, NewerRules, parseBounded, readLedgerJson } from './reading.js';

const readsAtOnce = 32;

const headSchema = z.object({
  quorum: field.hex32,
  height: field.count,
  head: field.hex32,
  snapshotHeight: field.count.optional(),
});
export type Head = z.infer<typeof headSchema>;

const rangeSchema = z.object({ decisions: z.array(z.unknown()) });

/** @throws QuorateError `ledger-invalid`, naming the entry. */
export function checkNext(
  source: Pick<Reader, 'name'>,
  ledger: Ledger,
  json: unknown,
): { decision: Decision; ledger: Ledger } {
  const height = ledger.height + 1;
  const decision = parseBounded(source, `entry ${height}`, decisionSchema, json);
  if (decision.entry.height !== height) {
    throw flawed(source, `entry ${decision.entry.height} stands where entry ${height} should.`);
  }
  try {
    return { decision, ledger: applyDecision(ledger, decision, verifyNatively) };
  } catch (error) {
    if (!(error instanceof QuorateError)) throw error;
    if (error.code === 'version-unsupported') throw new NewerRules(error.code, error.message);
    throw flawed(source, `entry ${height} is altered. ${error.message}`);
  }
}

/** A node serves ranges; a mirror has a file for each entry. Stops at the first that is missing. */
async function decisionsFrom(
  reader: Reader,
  height: number,
  hasRanges: boolean,
): Promise<unknown[]> {
  if (hasRanges) {
    const range = rangeSchema.safeParse(
      await readLedgerJson(reader, `ledger/range?from=${height}`),
    );
    if (range.success) return range.data.decisions;
    throw flawed(reader, `the range from entry ${height} is malformed.`);
  }
  const heights = Array.from({ length: readsAtOnce }, (_, offset) => height + offset);
  const found = await Promise.all(heights.map((at) => readLedgerJson(reader, `ledger/${at}`)));
  const gap = found.indexOf(undefined);
  return gap < 0 ? found : found.slice(0, gap);
}

async function servesRanges(reader: Reader): Promise<boolean> {
  return rangeSchema.safeParse(await readLedgerJson(reader, 'ledger/range?from=1&to=0')).success;
}

/** Where the reader says that its ledger stands. */
export async function readHead(reader: Reader): Promise<Head> {
  const claimed = headSchema.safeParse(await readLedgerJson(reader, 'ledger/head')).data;
  if (claimed) return claimed;
  throw flawed(reader, 'ledger/head is missing or malformed. Is this a node or a mirror?');
}

export function checkHead(reader: Reader, claimed: Head, ledger: Omit<Head, 'quorum'>): void {
  if (ledger.height !== claimed.height) return;
  if (ledger.head === claimed.head && ledger.snapshotHeight === claimed.snapshotHeight) return;
  throw flawed(reader, `ledger/head does not match entry ${claimed.height}.`);
}

/** Reads and checks the entries after `start` up to that height, none of which may be missing. */
export async function replayUpTo(reader: Reader, start: Ledger, height: number): Promise<Ledger> {
  let ledger = start;
  while (ledger.height < height) {
    const found = await decisionsFrom(reader, ledger.height + 1, false);
    if (found.length === 0) throw flawed(reader, `entry ${ledger.height + 1} is missing.`);
    for (const json of found.slice(0, height - ledger.height)) {
      ledger = checkNext(reader, ledger, json).ledger;
    }
  }
  return ledger;
}

export interface ReplayOptions {
  /** Jumps also where a witness still holds its old checkpoints, for a taker that keeps none. */
  skipsCheckpoints?: boolean;
  /** The reader's head, if the taker has just read it. */
  head?: Head;
}

/**
 * Reads and checks every entry after `start`, and extends the lineage as it goes. Where an entry is
 * missing before the latest snapshot, it yields a jump to that, and goes on from there.
 */
export async function* replay(
  reader: Reader,
  start: Ledger,
  lineage: Lineage,
  { skipsCheckpoints, head }: ReplayOptions = {},
): AsyncGenerator<Batch> {
  const claimed = head ?? (await readHead(reader));
  if (claimed.quorum !== start.quorum) throw flawed(reader, "it is another quorum's.");
  const { snapshotHeight = 0 } = claimed;
  const skipsBelow = skipsCheckpoints ? snapshotHeight - limits.snapshotEntries : 0;
  const hasRanges = await servesRanges(reader);

  let ledger = start;
  let isDone = false;
  checkHead(reader, claimed, ledger);

  function* batchesIn(found: unknown[]): Generator<Batch> {
    let batch: Batch = { before: ledger, decisions: [], ledger };
    for (const json of found) {
      const before = ledger;
      const { decision, ledger: next } = checkNext(reader, before, json);
      ledger = next;
      checkHead(reader, claimed, ledger);
      const snapshot = snapshotIn(decision, before);
      if (snapshot) {
        if (batch.decisions.length > 0) yield batch;
        yield { before, decisions: [decision], ledger, snapshot };
        batch = { before: ledger, decisions: [], ledger };
      } else {
        lineage.follow(decision);
        batch.decisions.push(decision);
        batch.ledger = ledger;
      }
      // A ledger that keeps growing is read up to where it stood, and never into half a run.
      isDone = hasRanges && ledger.height >= claimed.height && endsRun(decision);
      if (isDone) break;
    }
    if (batch.decisions.length > 0) yield batch;
  }

  while (!isDone) {
    const skips = ledger.witness !== undefined && ledger.height < skipsBelow;
    const found = skips ? [] : await decisionsFrom(reader, ledger.height + 1, hasRanges);
    if (found.length > 0) {
      yield* batchesIn(found);
      continue;
    }
    if (ledger.height >= claimed.height) return;
    const jump = await jumpFrom(reader, ledger, lineage);
    if (!jump) {
      const next = ledger.height + 1;
      const flaw = `ledger/snapshot is missing or old, and should stand for entry ${next}.`;
      throw flawed(reader, next < snapshotHeight ? flaw : `entry ${next} is missing.`);
    }
    ledger = jump.ledger;
    checkHead(reader, claimed, ledger);
    yield jump;
  }
}
