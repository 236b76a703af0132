// Rule 3, for changes. Each kind of log has its own rule for epochs.
import { QuorateError, type Verify } from '@quorate/core';
import type { Ledger } from '../schemas/ledger.js';
import type { ChangeRequest } from '../schemas/requests.js';
import type { Roster } from '../schemas/roster.js';
import { changeStatement } from './statements.js';

/** The admin keys whose approval of exactly this change is present and valid. */
export function approversOf(roster: Roster, request: ChangeRequest, verify: Verify): string[] {
  const signed = changeStatement(request.change);
  return roster.admins.keys.filter((admin) => {
    const approval = request.approvals.find(({ key }) => key === admin);
    return approval !== undefined && verify(approval.signature, signed, admin);
  });
}

export function checkApprovals(
  { quorum, roster }: Pick<Ledger, 'quorum' | 'roster'>,
  request: ChangeRequest,
  timestamp: number,
  verify: Verify,
): void {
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
  const approvers = approversOf(roster, request, verify).length;
  if (approvers === 0) {
    throw new QuorateError(
      'unauthorized',
      'No admin of this quorum approved the change as it stands. An edit voids earlier approvals.',
    );
  }
  if (approvers < roster.admins.needed) {
    throw new QuorateError(
      'approvals-missing',
      `The change has ${approvers} of the ${roster.admins.needed} approvals it needs. Write it to a file with --out, and have other admins run "quorate change approve".`,
    );
  }
  if (timestamp > change.expiresAt) {
    throw new QuorateError(
      'change-expired',
      `The change expired at ${new Date(change.expiresAt).toISOString()}. Write and approve it again.`,
    );
  }
}
