import { setTimeout as sleep } from 'node:timers/promises';
import type { Ledger, Lineage } from '@quorate/protocol';
import type { Reader } from '../documents/readers.js';
import { LedgerCheck } from './ledger-check.js';
import { flawed } from './reading.js';
import { readHead } from './replay.js';

/** A live node or mirror may move on between two reads, so a difference is looked at again. */
const looksMax = 20;
const stillLooksMax = 2;
const pauseMs = 50;
/** A mirror writes its head last, and may have thousands of documents to write before it. */
const writingPauseMs = 250;
/** A CDN may serve a changing document for 5 seconds after it was replaced. */
const cachePatienceMs = 10_000;

export interface Verified {
  /** As of the first look. Every document was shown for this state or a later one. */
  ledger: Ledger;
  /** Every entry from this height on was replayed. Above 1, it is a snapshot's. */
  replayedFrom: number;
}

/**
 * Checks a node or a mirror from the genesis: every entry's signatures, rules and place in the
 * chain, and that every other document says what the ledger says. Where passing entries have been
 * dropped, the latest snapshot stands for the rules, and its trail for the chain.
 *
 * @throws QuorateError `ledger-invalid`, naming the first document at fault.
 */
export async function verifyLedger(
  reader: Reader,
  known: Lineage,
  onProgress: (entries: number) => void,
): Promise<Verified> {
  const check = new LedgerCheck(reader, known, onProgress);
  let verified: Verified | undefined;
  let patientUntil: number | undefined;
  let stillLooks = 0;
  for (let look = 1; ; look++) {
    const { height } = check.ledger;
    const claimed = await readHead(reader);
    await check.readEntries(claimed);
    const { ledger, replayedFrom } = check;
    verified ??= { ledger, replayedFrom };
    const flaw = await check.lookAtChanging(claimed);
    if (!flaw) return verified;

    const isStill = ledger.height === height;
    const isWriting = isStill && claimed.height < height;
    stillLooks = isStill && !isWriting ? stillLooks + 1 : 0;
    const hasLookedEnough = stillLooks >= stillLooksMax || look >= looksMax;
    patientUntil ??= performance.now() + (reader.isRemote ? cachePatienceMs : 0);
    if (hasLookedEnough && performance.now() >= patientUntil) {
      throw flawed(reader, `${flaw} If it is catching up, try again later.`);
    }
    await sleep(isWriting || hasLookedEnough ? writingPauseMs : pauseMs);
  }
}
