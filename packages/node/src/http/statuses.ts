import type { ErrorCode } from '@quorate/core';

/** The status of each refusal that is not a plain 400. After a 503, the same request may succeed. */
export const statusFor: Partial<Record<ErrorCode, number>> = {
  unauthorized: 403,
  'namespace-unknown': 404,
  'log-unknown': 404,
  'namespace-disabled': 409,
  'epoch-before-root': 409,
  'epoch-gap': 409,
  fork: 409,
  'link-broken': 409,
  'limit-exceeded': 413,
  'proof-too-large': 413,
  'proof-malformed': 422,
  'proof-label-invalid': 422,
  'proof-labels-overlap': 422,
  'proof-previous-mismatch': 422,
  'proof-current-mismatch': 422,
  'proof-epoch-misnamed': 422,
  'proof-invalid': 422,
  'entry-invalid': 422,
  'version-unsupported': 426,
  'proof-unavailable': 503,
  'no-quorum': 503,
  'not-a-member': 503,
  'timestamp-invalid': 503,
  unreachable: 503,
};
