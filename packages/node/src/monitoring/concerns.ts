// Rule 10. The health check, the page, `status`, the metrics and the log all show this one list.
import { featuresOf, isFarAhead, limits, unknownHeight } from '@quorate/protocol';
import type { Config } from '../folder/config.js';
import { isDivergence } from '../sources/follower.js';
import type { Concern, ConcernCode, MemberStatus, NamespaceStatus, Status } from './status.js';

/** A synced write takes milliseconds. By this time the peers count the node as unreachable. */
export const writeMsMax = 5000;
/** Half of what stops two members from voting together, so that there is time to act. */
const clockWarningMs = limits.clockSkewMs / 2;

/** What only the node itself can see. */
export interface OwnCondition {
  holdsShard: boolean;
  /** How long the present write has taken; 0 if there is none. */
  writingMs: number;
  isIncomplete: boolean;
  /** The newest of the older entries that it has yet to fetch, if there are any. */
  fetchesFrom?: number | undefined;
  /** The parts for checking proofs that failed when they were last needed. */
  checkFailures: { part: string; reason: string }[];
  /** The first height at which it may vote. */
  votesFrom: number;
  /** What the others must run to finish the entry that it is locked on. */
  lockVersion: number;
  damagedCopies: string[];
  isDroppingLogLines: boolean;
}

export interface Facts {
  status: Omit<Status, 'concerns' | 'problems'>;
  own: OwnCondition;
  /** 0 unless the node is far behind, or has stopped catching up. */
  entriesBehind: number;
  /** How far the last entry's date lies ahead of this node's clock. */
  ledgerAheadMs: number;
  /** By member: why no version of the wire suits both ends, where that is so. */
  mismatches: Map<string, string | undefined>;
  health: Config['health'];
}

function problem(code: ConcernCode, message: string, subject: string | null = null): Concern {
  return { code, severity: 'problem', subject, message };
}

function warning(code: ConcernCode, message: string, subject: string | null = null): Concern {
  return { code, severity: 'warning', subject, message };
}

function* ofOwnState({ status, own, entriesBehind }: Facts): Iterable<Concern> {
  if (own.writingMs > writeMsMax) {
    const seconds = Math.floor(own.writingMs / 1000);
    const message = `A write to this node's disk has not finished in ${seconds} s, and it cannot vote until it does.`;
    yield problem('write-stalled', message);
  }
  if (own.isIncomplete) {
    const message = `This node's ledger may have lost entries. It is at entry ${status.height}, and asks the other members for the rest.`;
    yield problem('ledger-incomplete', message);
  }
  if (own.votesFrom === unknownHeight) {
    const message = `This node may have lost votes. It casts none until it has heard from ${status.threshold} other members, and two more ballots are decided.`;
    yield problem('votes-lost', message);
  } else if (own.votesFrom > status.height + 1 && !own.isIncomplete) {
    const message = `This node may have lost votes. It casts none, and counts as a fault, until the ballot that decides entry ${own.votesFrom - 1}, or perhaps the one after it.`;
    yield problem('votes-lost', message);
  }
  if (status.member === null) yield problem('not-a-member', 'This node is not a member.');
  else if (!own.holdsShard) yield problem('no-shard', 'This node holds no shard.');
  for (const { part, reason } of own.checkFailures) {
    const message = `This node cannot check proofs, since its ${part} failed: ${reason}.`;
    yield problem('checks-failing', message, part);
  }
  if (entriesBehind > 0) {
    yield problem('ledger-behind', `This node is ${entriesBehind} entries behind the others.`);
  }
  if (own.fetchesFrom !== undefined) {
    const message = `This node started from a snapshot, and is fetching the older entries, from entry ${own.fetchesFrom} downwards. It cannot serve those yet.`;
    yield warning('history-incomplete', message);
  }
  if (own.damagedCopies.length > 0) {
    const message = `This node found its ledger damaged, and rebuilt it. Check the disk, and then remove ${own.damagedCopies.join(', ')} from its folder.`;
    yield warning('store-rebuilt', message);
  }
  if (own.isDroppingLogLines) {
    const message = "This node's standard output takes no log lines, so they are dropped.";
    yield warning('log-lines-dropped', message);
  }
}

function* ofMember(member: MemberStatus, hasQuorum: boolean): Iterable<Concern> {
  const { name, reachable, absent, canSign, height, isBehind, clockAheadMs } = member;
  if (!reachable) return yield warning('member-unreachable', `${name} is unreachable.`, name);
  const skewMs = Math.abs(clockAheadMs ?? 0);
  const isOutOfStep = skewMs > limits.clockSkewMs;
  if (skewMs > clockWarningMs) {
    const direction = (clockAheadMs ?? 0) > 0 ? 'ahead of' : 'behind';
    const message = `The clock of ${name} is ${Math.round(skewMs / 1000)} s ${direction} this node's. Members over ${limits.clockSkewMs / 1000} s apart cannot sign together.`;
    yield (isOutOfStep && !hasQuorum ? problem : warning)('clock-skew', message, name);
  }
  if (isBehind) {
    yield warning('member-behind', `${name} is behind, at entry ${height}.`, name);
  } else if (absent) {
    yield warning('member-not-signing', `${name} is marked absent, and holds no shard.`, name);
  } else if (!canSign && !isOutOfStep) {
    const message = `${name} says that it cannot sign. Its own status has the cause.`;
    yield warning('member-not-signing', message, name);
  }
}

/** A log that publishes nothing is no problem of its auditor's. */
function* ofNamespace(namespace: NamespaceStatus, health: Config['health']): Iterable<Concern> {
  const { name, lagEpochs, lagSeconds, source } = namespace;
  const isDiverged = source !== null && isDivergence(source.errorCode);
  if (isDiverged) {
    const message = `The source of ${name} no longer tells the signed history. ${source.error}`;
    yield problem('source-diverged', message, name);
  }
  if (lagEpochs > health.lagEpochsMax || lagSeconds > health.lagSecondsMax) {
    const lag = `${name} is behind its source, by ${lagEpochs} epochs and ${lagSeconds} s.`;
    yield problem('log-behind', source?.error ? `${lag} ${source.error}` : lag, name);
  } else if (source?.error && !isDiverged) {
    yield warning('source-failing', `The source of ${name} is failing. ${source.error}`, name);
  }
}

function* ofLedgerDate({ status, ledgerAheadMs }: Facts): Iterable<Concern> {
  if (!isFarAhead(ledgerAheadMs)) return;
  const remedy = featuresOf(status).setsTimeBack
    ? 'the next entry sets the date back'
    : 'new entries keep that date until the admins run "quorate upgrade"';
  const message = `The last entry is dated ${Math.round(ledgerAheadMs / 1000)} s ahead of this node's clock. If this clock is right, ${remedy}.`;
  yield warning('ledger-dated-ahead', message);
}

function* ofQuorum({ status, own, mismatches }: Facts): Iterable<Concern> {
  const { members, member: self, faultsToSpare } = status;
  if (faultsToSpare < 0) {
    const names = members.filter(({ canSign }) => !canSign).map(({ name }) => name);
    yield problem('no-quorum', `No quorum: ${names.join(', ')} cannot sign.`);
  }
  for (const member of members) {
    const { name, version } = member;
    const mismatch = mismatches.get(name);
    if (mismatch) {
      yield warning('version-mismatch', mismatch, name);
    } else if (version !== null && version < own.lockVersion) {
      const message = `This node is bound to an upgrade that is under way, and ${name} has gone back to version ${version}. Its operator must upgrade Quorate again.`;
      yield problem('version-mismatch', message, name);
    } else if (name !== self) {
      yield* ofMember(member, faultsToSpare >= 0);
    }
  }
}

/** Worst first: problems before warnings, and among each a cause before its effects. */
export function concernsIn(facts: Facts): Concern[] {
  const { status, health } = facts;
  const all = [
    ...ofOwnState(facts),
    ...ofQuorum(facts),
    ...ofLedgerDate(facts),
    ...status.namespaces.flatMap((namespace) => [...ofNamespace(namespace, health)]),
  ];
  const withSeverity = (wanted: Concern['severity']): Concern[] =>
    all.filter(({ severity }) => severity === wanted);
  return [...withSeverity('problem'), ...withSeverity('warning')];
}
