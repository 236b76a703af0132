/** Every cause that Quorate refuses for. Codes are stable; `docs/errors.md` explains each. */
export const errorCodes = [
  // Proofs
  'proof-malformed',
  'proof-label-invalid',
  'proof-labels-overlap',
  'proof-previous-mismatch',
  'proof-current-mismatch',
  'proof-epoch-misnamed',
  'proof-invalid',
  'proof-too-large',
  'proof-unavailable',
  'label-present',
  'label-absent',
  // Attestations
  'attestation-malformed',
  'signature-invalid',
  'endorsement-invalid',
  // Directories
  'answer-malformed',
  'root-stale',
  'root-rollback',
  'name-unregistered',
  'key-expired',
  'account-closed',
  'history-incomplete',
  'name-repeated',
  'rows-invalid',
  'policy-violated',
  'registration-pending',
  'promise-invalid',
  'promise-broken',
  'read-only',
  // CONIKS
  'link-broken',
  'vrf-invalid',
  'commitment-invalid',
  'leaf-off-path',
  'path-invalid',
  'key-unexpected',
  // Witnessing
  'checkpoint-malformed',
  'size-mismatch',
  'log-unknown',
  'log-exists',
  'log-key-invalid',
  'log-list-invalid',
  'witness-missing',
  // Requests
  'epoch-gap',
  'epoch-before-root',
  'fork',
  'namespace-unknown',
  'namespace-disabled',
  'namespace-exists',
  'unauthorized',
  'change-stale',
  'change-expired',
  'change-replayed',
  'approvals-missing',
  'limit-exceeded',
  'busy',
  // Members
  'roster-invalid',
  'card-invalid',
  'message-malformed',
  'entry-invalid',
  'timestamp-invalid',
  'certificate-invalid',
  'share-invalid',
  'dealing-invalid',
  'accusation-false',
  'enrollment-failed',
  'not-a-member',
  'member-removed',
  'key-missing',
  'member-silent',
  'no-quorum',
  'unreachable',
  // Evidence, ledgers and documents
  'evidence-invalid',
  'ledger-invalid',
  'not-found',
  // The local machine
  'usage',
  'file-unreadable',
  'file-unwritable',
  'folder-not-empty',
  'folder-damaged',
  'passphrase-required',
  'passphrase-wrong',
  'store-locked',
  'store-failed',
  'port-unavailable',
  'version-unsupported',
] as const;

export type ErrorCode = (typeof errorCodes)[number];

/** Bad input or a refusal. Any other thrown error is a bug. */
export class QuorateError extends Error {
  override readonly name = 'QuorateError';
  readonly code: ErrorCode;
  /** The members to blame, where the cause lies with some. */
  readonly culprits: readonly string[];

  constructor(code: ErrorCode, message: string, culprits: readonly string[] = []) {
    super(message);
    this.code = code;
    this.culprits = culprits;
  }
}

class BrokenInvariant extends Error {}

/** Stops on a state that no input should be able to reach. */
export function invariant(condition: unknown, expectation: string): asserts condition {
  if (!condition) throw new BrokenInvariant(`Broken invariant: ${expectation}`);
}

/** Whether the trouble is this process's own, and no fault of the input that it was working on. */
export function isOwnFailure(error: unknown): boolean {
  if (error instanceof QuorateError) return ['folder-damaged', 'store-failed'].includes(error.code);
  return error instanceof BrokenInvariant;
}

/** Many libraries report bad input by throwing; here that is an ordinary result. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** Like `attempt`, but a bug is still thrown. */
export function unlessRefused<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (error instanceof QuorateError) return undefined;
    throw error;
  }
}
