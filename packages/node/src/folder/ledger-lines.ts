// A backup's ledger, as lines of JSON in the order in which they can be checked. Most are decisions.
// Where entries are left out, a line holds a snapshot, and the lasting entries that it passes over
// follow as links, newest first.
import type { Reader } from '@quorate/client/documents';
import {
  checkLink,
  checkNext,
  checkSnapshotJson,
  checkTrailsMeet,
  flawed,
  isJump,
  replay,
  walkBetween,
} from '@quorate/client/ledger';
import { QuorateError } from '@quorate/core';
import { exists, parseJson, readLines, replaceFile } from '@quorate/host/files';
import { hostLimits } from '@quorate/host/system';
import {
  type Decision,
  type Ledger,
  type Lineage,
  type Link,
  ledgerAtGenesis,
  type Snapshot,
  snapshotIn,
  trailOf,
} from '@quorate/protocol';
import { z } from 'zod';
import type { Store } from '../store/store.js';

const entriesPerWrite = 1000;

const snapshotLineSchema = z.object({ snapshot: z.looseObject({}) });

function linesOf(values: object[]): string {
  return values.map((value) => `${JSON.stringify(value)}\n`).join('');
}

/** Checks the reader's ledger as it writes it, and returns the state at its end. */
export async function writeLedgerLines(
  path: string,
  reader: Reader,
  lineage: Lineage,
): Promise<Ledger> {
  let ledger = ledgerAtGenesis(lineage.genesis);
  async function* lines(): AsyncIterable<string> {
    for await (const batch of replay(reader, ledger, lineage, { skipsCheckpoints: true })) {
      ledger = batch.ledger;
      if (!isJump(batch)) {
        yield linesOf(batch.decisions);
        continue;
      }
      const { snapshot, before } = batch;
      yield linesOf([{ snapshot }]);
      const pages = walkBetween(reader, trailOf(snapshot.state), trailOf(before), lineage);
      for await (const { links } of pages) yield linesOf(links);
    }
  }
  await replaceFile(path, lines());
  return ledger;
}

async function* valuesIn(path: string): AsyncGenerator<unknown> {
  if (!(await exists(path))) throw new QuorateError('file-unreadable', `${path} is missing.`);
  let number = 0;
  for await (const line of readLines(path, hostLimits.snapshotBytesMax)) {
    yield parseJson(line, `Line ${++number} of ${path}`);
  }
}

interface Source {
  name: string;
  lineage: Lineage;
  values: AsyncGenerator<unknown>;
}

/** Stores a snapshot, and the links that follow it in the source. */
async function restoreJump(source: Source, json: unknown, store: Store): Promise<Ledger> {
  const { lineage, values } = source;
  const before = store.ledger;
  const { snapshot, ledger } = checkSnapshotJson(source, json, lineage);
  if (snapshot.state.height <= before.height) {
    throw flawed(source, `a snapshot stands where entry ${before.height + 1} should.`);
  }
  await store.write({ decisions: [snapshot.decision], ledger, snapshot });

  let trail = trailOf(snapshot.state);
  const links: Link[] = [];
  while (trail.height > before.height) {
    const { done, value } = await values.next();
    if (done) throw flawed(source, `entry ${trail.height} is missing.`);
    const checked = checkLink(source, trail, value, lineage);
    trail = checked.trail;
    if (links.push(checked.link) === entriesPerWrite) await store.past.fill(links.splice(0));
  }
  checkTrailsMeet(source, trail, trailOf(before));
  await store.past.fill(links);
  return ledger;
}

/** Checks every line, and fills a new store with them. */
export async function readLedgerLines(
  path: string,
  store: Store,
  lineage: Lineage,
): Promise<Ledger> {
  const source = { name: path, lineage, values: valuesIn(path) };
  let { ledger } = store;
  let decisions: Decision[] = [];
  let snapshot: Snapshot | undefined;
  const flush = async (): Promise<void> => {
    await store.write({ decisions, ledger, snapshot });
    [decisions, snapshot] = [[], undefined];
  };
  for await (const json of source.values) {
    const jump = snapshotLineSchema.safeParse(json).data;
    if (jump) {
      await flush();
      ledger = await restoreJump(source, jump.snapshot, store);
      continue;
    }
    const next = checkNext(source, ledger, json);
    snapshot = snapshotIn(next.decision, ledger) ?? snapshot;
    ledger = next.ledger;
    if (decisions.push(next.decision) === entriesPerWrite) await flush();
  }
  await flush();
  return ledger;
}
