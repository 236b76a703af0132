import { type AsJson, checkArgument, checkFields, text, wholeNumber } from '../arguments.js';
import type { Hex } from '../bytes.js';
import { QuorateError } from '../errors.js';
import { type ProvenName, verifyAnswer } from './answer.js';
import { type Binding, isSameBinding, type Policy, policyRule } from './binding.js';
import type { Pins } from './pins.js';
import { checkPolicy } from './policy.js';
import { outstandingPromise } from './promise.js';
import type { Root, RootOptions } from './root.js';

/** With its number, since an old key that is put back is an attack too. */
export interface OwnVersion {
  version: number;
  key: Hex;
  policy: Policy;
}

export interface MonitorOptions extends RootOptions {
  /** From the last report. Those versions cannot change, so pruning them raises no alarm. */
  checkedThrough?: number | undefined;
}

export interface Finding {
  version: number;
  /** `promised`: foreign, and not yet in the tree. `pruned`: withheld before the owner saw it. */
  problem: 'foreign' | 'promised' | 'pruned';
  key: Hex | null;
}

export interface MonitorReport {
  /** Empty if all is well. */
  findings: Finding[];
  /** Every version up to this one is the owner's. */
  checkedThrough: number;
  root: Root;
}

export function reportOn(
  proven: ProvenName,
  made: readonly AsJson<OwnVersion>[],
  checkedBefore: number,
): MonitorReport {
  if (proven.versions.length < checkedBefore) {
    throw new QuorateError(
      'root-rollback',
      `The answer lacks version ${checkedBefore} of "${proven.name}", which was checked before. Ask again; if it stays so, the directory is hiding newer keys.`,
    );
  }
  const isOwn = (version: number, binding: Binding | undefined): boolean =>
    made.some((own) => own.version === version && binding && isSameBinding(own, binding));
  const findings: Finding[] = [];
  for (const { version, pruned, binding } of proven.versions) {
    if (version <= checkedBefore || isOwn(version, binding)) continue;
    findings.push({ version, problem: pruned ? 'pruned' : 'foreign', key: binding?.key ?? null });
  }
  const checkedThrough = findings[0] ? findings[0].version - 1 : proven.versions.length;
  // A foreign version tells the owner more than the error that it would cause here.
  if (findings.length === 0) {
    checkPolicy(proven);
    const promise = outstandingPromise(proven);
    if (promise && !isOwn(promise.version, promise.binding)) {
      findings.push({ version: promise.version, problem: 'promised', key: promise.binding.key });
    }
  }
  const { epoch, digest } = proven.attestation;
  return { findings, checkedThrough, root: { epoch, digest } };
}

/** A malformed one would match nothing, and so raise a false alarm. */
function checkOwnVersions(made: readonly unknown[]): void {
  checkArgument(made, 'The versions made', { expected: 'a list', accepts: Array.isArray });
  for (const own of made) {
    checkFields(own, 'A version made', { version: wholeNumber, key: text, policy: policyRule });
  }
}

/**
 * Reports each version of one's own name that is not among those one `made`.
 *
 * @throws QuorateError if the answer does not verify, or lacks a version that was checked before.
 */
export function monitorName(
  pins: AsJson<Pins>,
  name: string,
  answer: unknown,
  made: readonly AsJson<OwnVersion>[],
  options: MonitorOptions = {},
): MonitorReport {
  checkOwnVersions(made);
  return reportOn(verifyAnswer(pins, name, answer, options), made, options.checkedThrough ?? 0);
}
