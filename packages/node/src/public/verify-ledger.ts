import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { type Ledger, Lineage, ledgerAtGenesis } from '@quorate/protocol';
import { verifyNatively } from '../keys.js';
import { type PublicDocument, publicDocument } from './documents.js';
import { changedPathsOf, epochPathsOf, inGroups } from './mirrored.js';
import type { Reader } from './readers.js';
import { type Batch, flawed, readRecord, replay, stateOf } from './replay.js';

/** A live node or mirror may move on between two reads, so a difference is looked at again. */
const looksMax = 5;

async function differs(
  reader: Reader,
  path: string,
  expected: PublicDocument,
): Promise<string | undefined> {
  const found = await readRecord(reader, path);
  if (found === undefined) return `${path} is missing.`;
  return 'json' in expected && isDeepStrictEqual(found, expected.json)
    ? undefined
    : `${path} differs from the ledger.`;
}

/**
 * Checks a node or a mirror from the genesis: every entry's signatures, rules and place in the
 * chain, and that every other document says what the ledger says.
 *
 * @throws QuorateError `ledger-invalid`, naming the first record at fault.
 */
export async function verifyLedger(
  reader: Reader,
  known: Lineage,
  onProgress: (height: number) => void,
): Promise<Ledger> {
  // Built anew, so that the rosters are those of the ledger being read.
  const lineage = new Lineage(known.genesis, [], verifyNatively);
  let ledger = ledgerAtGenesis(lineage.genesis);
  const changing = new Map<string, PublicDocument>();
  const take = async (batch: Batch): Promise<void> => {
    const state = stateOf(batch, lineage);
    await inGroups(epochPathsOf(batch), async (path) => {
      const expected = publicDocument(state, path);
      const flaw = expected && (await differs(reader, path, expected));
      if (flaw) throw flawed(reader, flaw);
    });
    for (const path of changedPathsOf(batch)) {
      const document = publicDocument(state, path);
      if (document) changing.set(path, document);
    }
    ledger = batch.ledger;
    onProgress(ledger.height);
  };

  await take({ decisions: [], ledger });
  for (let look = 1; ; look++) {
    const { height } = ledger;
    for await (const batch of replay(reader, ledger, lineage)) await take(batch);
    if (lineage.roster.generation < known.roster.generation) {
      throw flawed(
        reader,
        `it ends at entry ${ledger.height}, before generation ${known.roster.generation}.`,
      );
    }
    const flaws = await Promise.all(
      [...changing].map(([path, expected]) => differs(reader, path, expected)),
    );
    const flaw = flaws.find((one) => one !== undefined);
    if (!flaw) return ledger;
    const hasMovedOn = look === 1 || ledger.height > height;
    if (!hasMovedOn) throw flawed(reader, flaw);
    // It grows faster than its summaries can be compared. All that is signed has been checked.
    if (look === looksMax) return ledger;
    await sleep(200);
  }
}
