// The documents of a quorum that is a witness.
import { type Ledger, witnessing } from '@quorate/protocol';
import { changing, type PublicDocument, range } from './document.js';

/** The monitoring route of tlog-witness. */
export const checkpointPath = /^([\da-f]{64})\/checkpoint$/;

export function inWitness(
  ledger: Ledger,
  path: string,
  query: URLSearchParams,
): PublicDocument | undefined {
  const summary = witnessing.summaryOf(ledger);
  if (!summary || path === 'witness') return changing(summary);
  if (path === 'witness/logs') {
    const bounds = { first: 0, last: summary.logs - 1 };
    const found = range(query, bounds, (index) => witnessing.logSummaryAt(ledger, index));
    return found && changing({ logs: found.items, next: found.next });
  }
  const [, originHash] = checkpointPath.exec(path) ?? [];
  const note = originHash && witnessing.cosignedNoteOf(ledger, originHash);
  return note ? { data: Buffer.from(note), isLasting: false } : undefined;
}
