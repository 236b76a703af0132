import { type AsJson, bytes, checkArgument, checkFields } from '../arguments.js';
import type { AkdConfiguration } from '../log-kinds/akd/hashing.js';
import type { AuditStep } from '../log-kinds/akd/proofs.js';
import { sourceOf, verifyAuditProofFrom } from '../log-kinds/akd/tuned/verify.js';
import type { AuditCounts } from '../log-kinds/akd/verdict.js';
import { readConfiguration } from './pins.js';
import { JsonFields } from './read.js';

/**
 * Checks that an akd audit blob proves that the step only added leaves.
 *
 * @throws QuorateError with one of the `proof-` codes, or `usage` for a mistake in the call.
 */
export function verifyAuditProof(
  configuration: AsJson<AkdConfiguration>,
  step: AuditStep,
  blob: Uint8Array,
): AuditCounts {
  const checked = readConfiguration(new JsonFields(configuration, 'The configuration', 'usage'));
  checkFields(step, 'The step', { previous: bytes, current: bytes });
  checkArgument(blob, 'The blob', bytes);
  return verifyAuditProofFrom(checked, step, sourceOf(blob));
}
