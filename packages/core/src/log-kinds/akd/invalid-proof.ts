import { QuorateError } from '../../errors.js';

export function invalidProof(cause: string): QuorateError {
  return new QuorateError(
    'proof-invalid',
    `The proof is invalid: ${cause}. Check what it is meant to prove, the root hash and the ` +
      'configuration; if they are right, do not trust the answer.',
  );
}

export function check(holds: boolean, otherwise: string): asserts holds {
  if (!holds) throw invalidProof(otherwise);
}
