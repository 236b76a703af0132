// Rule 3, for changes. Each kind of log has its own rule for epochs.
import { type Hex, QuorateError, type Verify } from '@quorate/core';
import type { Ledger } from '../schemas/ledger.js';
import type { Change, ChangeRequest } from '../schemas/requests.js';
import type { Roster } from '../schemas/roster.js';
import { featuresOf } from '../versions.js';
import { thresholdOf } from './roster.js';
import { changeStatement } from './statements.js';
import { needsNewerRules } from './upgrades.js';

/** Those who may approve a change, and how many of them must. */
export interface Panel {
  role: 'admin' | 'operator';
  keys: Hex[];
  needed: number;
}

/** A threshold of operators could rebuild the key anyway, so they gain no power over it by this. */
export function panelFor({ admins, members }: Roster, { approvers }: Change): Panel {
  if (!approvers) return { role: 'admin', ...admins };
  const keys = members.map(({ identityKey }) => identityKey);
  return { role: 'operator', keys, needed: thresholdOf(members.length) };
}

/** Operators may name the admins, and take the steps that this cannot be done without. */
export function checkIsForOperators(
  ledger: Pick<Ledger, 'roster' | 'rules'>,
  { action }: Change,
): void {
  if (!featuresOf(action.type === 'upgrade' ? action : ledger).letsOperatorsApprove) {
    throw needsNewerRules('be approved by operators, unless it is an upgrade');
  }
  if (action.type === 'upgrade') return;
  const { key, scheme } = ledger.roster;
  const onlyNamesAdmins =
    action.type === 'roster' &&
    action.admins !== undefined &&
    action.add.length + action.remove.length + action.move.length === 0 &&
    // Every generation but the first has a key.
    action.newKey === (key ? undefined : scheme);
  if (onlyNamesAdmins) return;
  throw new QuorateError(
    'unauthorized',
    "Operators may only name the admins, or upgrade the rules. Any other change needs an admin's folder.",
  );
}

/** The keys of the panel whose approval of exactly this change is present and valid. */
export function approversOf(roster: Roster, request: ChangeRequest, verify: Verify): string[] {
  const signed = changeStatement(request.change);
  return panelFor(roster, request.change).keys.filter((approver) => {
    const approval = request.approvals.find(({ key }) => key === approver);
    return approval !== undefined && verify(approval.signature, signed, approver);
  });
}

export function checkApprovals(
  ledger: Ledger,
  request: ChangeRequest,
  timestamp: number,
  verify: Verify,
): void {
  const { quorum, roster } = ledger;
  const { change } = request;
  if (change.quorum !== quorum) {
    throw new QuorateError('unauthorized', 'The change was written for another quorum.');
  }
  if (change.generation !== roster.generation) {
    throw new QuorateError(
      'change-stale',
      `The change was written for generation ${change.generation}, but the roster is at ${roster.generation}. Write and approve it again.`,
    );
  }
  if (change.approvers) checkIsForOperators(ledger, change);
  const { role, needed } = panelFor(roster, change);
  const approvers = approversOf(roster, request, verify).length;
  if (approvers === 0) {
    throw new QuorateError(
      'unauthorized',
      `No ${role} of this quorum approved the change as it stands. An edit voids earlier approvals.`,
    );
  }
  if (approvers < needed) {
    throw new QuorateError(
      'approvals-missing',
      `The change has ${approvers} of the ${needed} approvals it needs. Write it to a file with --out, and have other ${role}s run "quorate change approve".`,
    );
  }
  if (timestamp > change.expiresAt) {
    throw new QuorateError(
      'change-expired',
      `The change expired at ${new Date(change.expiresAt).toISOString()}. Write and approve it again.`,
    );
  }
}
