import { hostLimits } from '@quorate/host/system';
import { limits } from '@quorate/protocol';

/** One log's share of what a member does for all the logs that it follows. */
export interface Share {
  /** Epochs that are verified ahead of the ledger. */
  aheadMax: number;
  /** Of those, how many are being fetched or verified at once. */
  overlapMax: number;
  /** Epochs that this member leads at once. */
  leadMax: number;
}

/** The other half is for clients. This one has room for an epoch of every namespace. */
const leadInAllMax = limits.requestsMax / 2;
const aheadMin = 4;
/** More than the spool transfers at once, so that no transfer waits for a verdict. */
const overlapPerLogMax = 2 * hostLimits.transfersPerOwnerMax;
const overlapInAllMax = 4 * overlapPerLogMax;

/** Busy logs get equal shares. Without runs, a ballot takes one epoch, and so a leader holds one. */
export function shareFor(busyLogs: number, decidesRuns: boolean): Share {
  const partOf = (total: number, max: number): number =>
    Math.max(1, Math.min(Math.floor(total / busyLogs), max));
  const leadMax = decidesRuns ? partOf(leadInAllMax, limits.epochsAheadMax) : 1;
  const aheadMax = Math.max(leadMax, aheadMin);
  return { aheadMax, overlapMax: partOf(overlapInAllMax, overlapPerLogMax), leadMax };
}
