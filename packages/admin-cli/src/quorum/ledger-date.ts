import { memberReader, readJson } from '@quorate/client/documents';
import { decisionSchema, featuresOf, limits } from '@quorate/protocol';
import { warn } from '../terminal/output.js';
import type { Connection } from './connection.js';

/**
 * How far ahead a ledger is dated whose rules cannot set that back. Its entries keep that date, so
 * a change must be valid until then. Only a signed entry counts, or a liar could prolong approvals.
 */
export async function stuckAheadMs({
  identity,
  lineage,
  via,
  report,
}: Connection): Promise<number> {
  if (featuresOf(report).setsTimeBack || report.height === 0) return 0;
  const json = await readJson(memberReader(identity, via), `ledger/${report.height}`).catch(
    () => null,
  );
  const last = decisionSchema.safeParse(json).data;
  const aheadMs = (last?.entry.timestamp ?? 0) - Date.now();
  if (!last || aheadMs <= limits.setBackMs) return 0;
  lineage.check(last);
  warn(
    `The ledger is dated ${new Date(last.entry.timestamp).toISOString()}, so this change is made valid until after that. Run "quorate upgrade" to set the date back.`,
  );
  return aheadMs;
}
