import { memberReader, readJson } from '@quorate/client/documents';
import { type Change, decisionSchema, faultsOf, featuresOf, limits } from '@quorate/protocol';
import { warn } from '../terminal/output.js';
import { selfReportOf } from './concerns.js';
import type { Connection } from './connection.js';

/** One member's word is not enough: it could show an entry from before the date was set back. */
async function cannotSetBack({ identity, lineage }: Connection): Promise<boolean> {
  const { members } = lineage.roster;
  const reports = await Promise.all(members.map((member) => selfReportOf(identity, member)));
  const agreeing = reports.filter((report) => report && !featuresOf(report).setsTimeBack);
  return agreeing.length > faultsOf(members.length);
}

/** An upgrade carries the real date. A new key must too, or apps could not follow to it later. */
function needsRealDate(action: Change['action']): boolean {
  return action.type === 'upgrade' || (action.type === 'roster' && action.newKey !== undefined);
}

/** How much longer a change must be valid, for a ledger that is dated ahead and has to stay so. */
export async function extraValidityMs(
  connection: Connection,
  action: Change['action'],
): Promise<number> {
  const { identity, lineage, via, report } = connection;
  if (featuresOf(report).setsTimeBack || report.height === 0 || needsRealDate(action)) return 0;
  const path = `ledger/${report.height}`;
  const json = await readJson(memberReader(identity, via), path).catch(() => null);
  const last = decisionSchema.safeParse(json).data;
  const aheadMs = (last?.entry.timestamp ?? 0) - Date.now();
  if (!last || aheadMs <= limits.setBackMs || !(await cannotSetBack(connection))) return 0;
  lineage.check(last);
  warn(
    `The ledger is dated ${new Date(last.entry.timestamp).toISOString()}, so this change is made valid until after that. Run "quorate upgrade" to set the date back.`,
  );
  return aheadMs;
}
