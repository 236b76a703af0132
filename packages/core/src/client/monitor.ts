import { type AsJson, checkArgument, checkFields, text, wholeNumber } from '../arguments.js';
import type { Hex } from '../bytes.js';
import { checkReaches, type ProvenName, verifyAnswer } from './answer.js';
import { type Account, isSameAccount, policyRule, readExtras } from './binding.js';
import { type Device, devicesNotIn } from './devices.js';
import type { Pins } from './pins.js';
import { checkPolicy } from './policy.js';
import { outstandingPromise } from './promise.js';
import { JsonFields } from './read.js';
import type { Root, RootOptions } from './root.js';

/** With its number, since an old key that is put back is an attack too. */
export interface OwnVersion extends Account {
  version: number;
}

export interface MonitorOptions extends RootOptions {
  /** From the last report. Those versions cannot change, so the answer may start at this one. */
  checkedThrough?: number | undefined;
}

export interface Finding {
  version: number;
  /** `promised`: foreign, and not yet in the tree. `pruned`: withheld before the owner saw it. */
  problem: 'foreign' | 'promised' | 'pruned';
  /** Null if it is pruned, or closes the account. */
  key: Hex | null;
  /** Those of its devices that the owner had not added by then. */
  devices?: Device[];
  expiresAt?: number;
  closed?: true;
}

export interface MonitorReport {
  /** Empty if all is well. */
  findings: Finding[];
  /** Every version up to this one is the owner's. */
  checkedThrough: number;
  root: Root;
}

function describe(
  account: Account | undefined,
  ownDevices: Device[],
): Omit<Finding, 'version' | 'problem'> {
  if (!account) return { key: null };
  if (account.closed) return { key: null, closed: true };
  const { key, expiresAt } = account;
  const devices = devicesNotIn(ownDevices, account.devices);
  return {
    key,
    ...(devices.length > 0 && { devices }),
    ...(expiresAt !== undefined && { expiresAt }),
  };
}

export function reportOn(
  proven: ProvenName,
  made: readonly OwnVersion[],
  checkedBefore: number,
): MonitorReport {
  checkReaches(proven, checkedBefore);
  const isOwn = (version: number, account: Account | undefined): boolean =>
    made.some((own) => own.version === version && account && isSameAccount(own, account));
  const lastChecked = proven.versions.find(({ version }) => version === checkedBefore)?.binding;
  // Not from later versions: the owner may have carried a foreign device over unawares.
  const devicesBy = (version: number): Device[] =>
    [lastChecked, ...made.filter((own) => own.version <= version)].flatMap(
      (own) => own?.devices ?? [],
    );
  const findings: Finding[] = [];
  for (const { version, pruned, binding } of proven.versions) {
    if (version <= checkedBefore || isOwn(version, binding)) continue;
    findings.push({
      version,
      problem: pruned ? 'pruned' : 'foreign',
      ...describe(binding, devicesBy(version)),
    });
  }
  const checkedThrough = findings[0] ? findings[0].version - 1 : proven.newest;
  // A foreign version tells the owner more than the error that it would cause here.
  if (findings.length === 0) {
    checkPolicy(proven);
    const promise = outstandingPromise(proven);
    if (promise && !isOwn(promise.version, promise.binding)) {
      findings.push({
        version: promise.version,
        problem: 'promised',
        ...describe(promise.binding, devicesBy(promise.version)),
      });
    }
  }
  const { epoch, digest } = proven.attestation;
  return { findings, checkedThrough, root: { epoch, digest } };
}

/** A malformed one would match nothing, and so raise a false alarm. */
function readOwnVersions(made: readonly AsJson<OwnVersion>[]): OwnVersion[] {
  checkArgument(made, 'The versions made', { expected: 'a list', accepts: Array.isArray });
  return made.map((own) => {
    checkFields(own, 'A version made', { version: wholeNumber, key: text, policy: policyRule });
    const { version, key, policy } = own as OwnVersion;
    return { version, key, policy, ...readExtras(new JsonFields(own, 'A version made', 'usage')) };
  });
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
  const own = readOwnVersions(made);
  const checked = options?.checkedThrough ?? 0;
  return reportOn(verifyAnswer(pins, name, answer, options, checked), own, checked);
}
