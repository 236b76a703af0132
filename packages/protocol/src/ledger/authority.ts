// Rule 3. Anyone can extend a public tree, so a valid proof alone gives no authority.
import { logKindOf, QuorateError, type Records, type Verify } from '@quorate/core';
import { limits } from '../limits.js';
import type { Ledger, Namespace } from '../schemas/ledger.js';
import type { ChangeRequest, EpochRequest } from '../schemas/requests.js';
import type { Roster } from '../schemas/roster.js';
import { changeStatement, publicationStatement } from '../statements.js';

function checkRecord(records: Records, request: EpochRequest, verify: Verify): void {
  const step = request.record && !request.publication && records.stepIn(request.record, verify);
  const isRequested =
    step &&
    step.epoch === request.epoch &&
    step.previous === request.previous &&
    step.current === request.current;
  if (isRequested) return;
  throw new QuorateError(
    'unauthorized',
    `"${request.namespace}" takes only the steps that its directory signed.`,
  );
}

export function checkPublisher(
  ledger: Ledger,
  namespace: Namespace,
  request: EpochRequest,
  verify: Verify,
): void {
  const { records } = logKindOf(namespace.log);
  if (records) {
    checkRecord(records, request, verify);
    return;
  }
  if (request.record) {
    throw new QuorateError('entry-invalid', `"${namespace.name}" takes proofs, not signed roots.`);
  }
  const { publication } = request;
  // Here each voter establishes authority itself, by fetching from the source.
  if (!publication && namespace.source) return;

  const { publisherKey } = namespace;
  const isAuthorized =
    publication &&
    publisherKey &&
    verify(
      publication.signature,
      publicationStatement(ledger.quorum, namespace.name, request, publication),
      publisherKey,
    );
  if (!isAuthorized) {
    const remedy = publisherKey
      ? `Submit with the folder that holds its publisher key, ${publisherKey}.`
      : 'It has no publisher key, and takes epochs from its source alone.';
    throw new QuorateError(
      'unauthorized',
      `The sender may not publish epochs of "${namespace.name}". ${remedy}`,
    );
  }
  if (publication.proofBytes > limits.proofBytesMax) {
    throw new QuorateError(
      'proof-too-large',
      `The proof has ${publication.proofBytes} bytes; the limit is ${limits.proofBytesMax}.`,
    );
  }
}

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
