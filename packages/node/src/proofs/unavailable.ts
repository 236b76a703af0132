import { QuorateError } from '@quorate/core';
import { reasonOf } from '@quorate/host/system';

/** A failure that says nothing about the proof, and may pass. */
export function unavailable(what: string, cause: unknown): QuorateError {
  const message = `${what}: ${reasonOf(cause).replace(/\.$/, '')}.`;
  return Object.assign(new QuorateError('proof-unavailable', message), { cause });
}
