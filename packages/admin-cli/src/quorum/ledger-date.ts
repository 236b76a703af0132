import { memberReader, readJson } from '@quorate/client/documents';
import { QuorateError } from '@quorate/core';
import {
  type Change,
  decisionSchema,
  featuresOf,
  isFarAhead,
  thresholdOf,
} from '@quorate/protocol';
import { warn } from '../terminal/output.js';
import { selfReportOf } from './concerns.js';
import type { Connection } from './connection.js';

/** A few members' word is not enough: a liar could show an entry from before the date was set back. */
async function cannotSetBack({ identity, lineage }: Connection): Promise<boolean> {
  const { members } = lineage.roster;
  const reports = await Promise.all(members.map((member) => selfReportOf(identity, member)));
  const agreeing = reports.filter((report) => report && !featuresOf(report).setsTimeBack);
  return agreeing.length >= thresholdOf(members.length);
}

/** How much longer a change must be valid, for a ledger that is dated ahead and has to stay so. */
export async function extraValidityMs(
  connection: Connection,
  action: Change['action'],
): Promise<number> {
  const { identity, lineage, via, report } = connection;
  if (featuresOf(report).setsTimeBack || report.height === 0 || action.type === 'upgrade') return 0;
  const path = `ledger/${report.height}`;
  const json = await readJson(memberReader(identity, via), path).catch(() => null);
  const last = decisionSchema.safeParse(json).data;
  const aheadMs = (last?.entry.timestamp ?? 0) - Date.now();
  if (!last || !isFarAhead(aheadMs) || !(await cannotSetBack(connection))) return 0;
  lineage.check(last);
  const dated = `The ledger is dated ${new Date(last.entry.timestamp).toISOString()}`;
  const remedy = `This machine's clock says ${new Date().toISOString()}; if that is right, run "quorate upgrade" to set the date back.`;
  if (action.type === 'roster' && action.newKey) {
    const message = `${dated}, and apps could not follow to a key with that date. ${remedy}`;
    throw new QuorateError('timestamp-invalid', message);
  }
  warn(`${dated}, so this change is made valid until after that. ${remedy}`);
  return aheadMs;
}
