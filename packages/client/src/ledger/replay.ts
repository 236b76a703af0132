import { isDeepStrictEqual } from 'node:util';
import { QuorateError } from '@quorate/core';
import { verifyNatively } from '@quorate/host/identity';
import {
  type Archive,
  applyDecision,
  type Decision,
  decisionSchema,
  describeIssue,
  endsRun,
  field,
  indexKeysOf,
  type Ledger,
  type Lineage,
} from '@quorate/protocol';
import { z } from 'zod';
import type { PublicState } from '../documents/public-documents.js';
import type { Reader } from '../documents/readers.js';
import { flawed, NewerRules, readLedgerJson } from './reading.js';

const readsAtOnce = 32;

const headSchema = z.object({ quorum: field.hex32, height: field.count, head: field.hex32 });
const rangeSchema = z.object({ decisions: z.array(z.unknown()) });

/** Decisions that have been checked, and the ledger after the last of them. */
export interface Batch {
  decisions: Decision[];
  ledger: Ledger;
}

/** @throws QuorateError `ledger-invalid`, naming the entry. */
export function checkNext(
  source: Pick<Reader, 'name'>,
  ledger: Ledger,
  json: unknown,
): { decision: Decision; ledger: Ledger } {
  const height = ledger.height + 1;
  const parsed = decisionSchema.safeParse(json);
  if (!parsed.success)
    throw flawed(source, `entry ${height} is malformed: ${describeIssue(parsed.error)}.`);
  const decision = parsed.data;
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

/** A retired roster that kept its keys could sign another history; a newer quorum file shows it. */
export function checkSameRosters(reader: Reader, trusted: Lineage, read: Lineage): void {
  for (const [index, { entry }] of read.installs.entries()) {
    const known = trusted.installs[index]?.entry;
    if (!known || isDeepStrictEqual(known, entry)) continue;
    throw flawed(reader, `entry ${entry.height} installs another roster than the quorum file has.`);
  }
}

async function servesRanges(reader: Reader): Promise<boolean> {
  return rangeSchema.safeParse(await readLedgerJson(reader, 'ledger/range?from=1&to=0')).success;
}

/** Reads and checks every entry after `start`, and extends the lineage as it goes. */
export async function* replay(
  reader: Reader,
  start: Ledger,
  lineage: Lineage,
): AsyncGenerator<Batch> {
  const claimed = headSchema.safeParse(await readLedgerJson(reader, 'ledger/head')).data;
  if (!claimed)
    throw flawed(reader, 'ledger/head is missing or malformed. Is this a node or a mirror?');
  if (claimed.quorum !== start.quorum) throw flawed(reader, "it is another quorum's.");
  const hasRanges = await servesRanges(reader);

  let ledger = start;
  const checkHead = (): void => {
    if (ledger.height !== claimed.height || ledger.head === claimed.head) return;
    throw flawed(reader, `ledger/head does not match entry ${claimed.height}.`);
  };
  checkHead();
  for (let isDone = false; !isDone; ) {
    const decisions: Decision[] = [];
    for (const json of await decisionsFrom(reader, ledger.height + 1, hasRanges)) {
      const next = checkNext(reader, ledger, json);
      ledger = next.ledger;
      checkHead();
      lineage.follow(next.decision);
      decisions.push(next.decision);
      // A ledger that keeps growing is read up to where it stood, and never into half a run.
      isDone = hasRanges && ledger.height >= claimed.height && endsRun(next.decision);
      if (isDone) break;
    }
    if (decisions.length === 0) break;
    yield { decisions, ledger };
  }
  if (ledger.height < claimed.height)
    throw flawed(reader, `entry ${ledger.height + 1} is missing.`);
}

/** What a node would show that held just this batch. */
export function stateOf({ decisions, ledger }: Batch, lineage: Lineage): PublicState {
  const indexed = new Map(
    decisions.flatMap((one) => indexKeysOf(one.entry).map((key) => [key, one] as const)),
  );
  const archive: Archive = {
    decisionAt: (height) => decisions[height - (decisions[0]?.entry.height ?? 0)],
    decisionFor: (indexKey) => indexed.get(indexKey),
  };
  return {
    archive,
    lineage,
    ledger: () => ledger,
    evidenceStore: { summaries: [], fileOf: () => undefined },
  };
}
