import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { attempt } from '@quorate/core';
import { parseQuorumJson, verifyNatively } from '@quorate/host/identity';
import { type Ledger, Lineage, ledgerAtGenesis } from '@quorate/protocol';
import type { PublicDocument } from '../documents/document.js';
import { publicDocument } from '../documents/public-documents.js';
import type { Reader } from '../documents/readers.js';
import { changedPathsOf, epochPathsOf, inGroups } from './document-paths.js';
import { flawed, readLedgerJson } from './reading.js';
import { type Batch, checkSameRosters, replay, stateOf } from './replay.js';

/** A live node or mirror may move on between two reads, so a difference is looked at again. */
const looksMax = 20;

/** Members may hold different commits for one install, so quorum files are compared by their entries. */
function meaningOf(path: string, json: unknown): unknown {
  if (path !== 'quorum') return json;
  const lineage = attempt(() => parseQuorumJson(json, path));
  return lineage && [lineage.quorum, lineage.installs.map(({ entry }) => entry)];
}

async function flawIn(
  reader: Reader,
  path: string,
  expected: PublicDocument,
): Promise<string | undefined> {
  const found = await readLedgerJson(reader, path);
  if (found === undefined) return `${path} is missing.`;
  const isSame =
    'json' in expected && isDeepStrictEqual(meaningOf(path, found), meaningOf(path, expected.json));
  return isSame ? undefined : `${path} differs from the ledger.`;
}

/**
 * Checks a node or a mirror from the genesis: every entry's signatures, rules and place in the
 * chain, and that every other document says what the ledger says.
 *
 * @throws QuorateError `ledger-invalid`, naming the first document at fault.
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
    // The entries too, since they may have been read as a range.
    const entries = batch.decisions.map(({ entry }) => `ledger/${entry.height}`);
    await inGroups([...entries, ...epochPathsOf(batch)], async (path) => {
      const expected = publicDocument(state, path);
      const flaw = expected && (await flawIn(reader, path, expected));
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
  // Each summary must be right at one look. On a live node, it may be ahead at the others.
  const agreed = new Set<string>();
  for (let look = 1; ; look++) {
    const { height } = ledger;
    for await (const batch of replay(reader, ledger, lineage)) await take(batch);
    checkSameRosters(reader, known, lineage);
    if (lineage.roster.generation < known.roster.generation) {
      throw flawed(
        reader,
        `it ends at entry ${ledger.height}, before generation ${known.roster.generation}.`,
      );
    }
    let flaw: string | undefined;
    for (const [path, expected] of changing) {
      const found = agreed.has(path) ? undefined : await flawIn(reader, path, expected);
      if (found) flaw ??= found;
      else agreed.add(path);
    }
    if (!flaw) return ledger;
    if (look === looksMax) throw flawed(reader, `${flaw} If it is catching up, try again later.`);
    if (look > 1 && ledger.height === height) throw flawed(reader, flaw);
    await sleep(50);
  }
}
