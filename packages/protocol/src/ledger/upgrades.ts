import { QuorateError } from '@quorate/core';
import type { Entry, Ledger } from '../schemas/ledger.js';
import type { Request, Upgrade } from '../schemas/requests.js';
import { newestVersion, rulesVersionOf } from '../versions.js';
import { closeCeremonies } from './generations.js';

export function upgradeIn(request: Request): Upgrade | undefined {
  const action = request.type === 'change' ? request.change.action : undefined;
  return action?.type === 'upgrade' ? action : undefined;
}

/** @throws QuorateError `version-unsupported`. */
export function checkKnowsRules(rules: number): void {
  if (rules <= newestVersion) return;
  throw new QuorateError(
    'version-unsupported',
    `The ledger's rules would be version ${rules}, and this Quorate knows them up to version ${newestVersion}. Upgrade Quorate.`,
  );
}

/** `deed` completes "cannot". */
export function needsNewerRules(deed: string): QuorateError {
  return new QuorateError(
    'version-unsupported',
    `Under the ledger's present rules, a change cannot ${deed}. Run "quorate upgrade" first.`,
  );
}

/** Why the rules cannot be raised yet, if they cannot. A version is null where it is not known. */
export function objectionToUpgrade(
  { rules }: Upgrade,
  members: { name: string; version: number | null }[],
): QuorateError | undefined {
  const lacking = members.filter(({ version }) => (version ?? 0) < rules);
  if (lacking.length === 0) return undefined;
  const reasons = lacking.map(({ name, version }) =>
    version === null ? `${name} is unreachable` : `${name} runs version ${version}`,
  );
  return new QuorateError(
    'version-unsupported',
    `Every member must run version ${rules} first, but ${reasons.join(', ')}. Upgrade, start or remove each of these, and try again.`,
    lacking.map(({ name }) => name),
  );
}

export function raiseRules(ledger: Ledger, entry: Entry, { rules }: Upgrade): Ledger {
  checkKnowsRules(rules);
  const present = rulesVersionOf(ledger);
  if (rules <= present) {
    throw new QuorateError('change-stale', `The ledger's rules are version ${present} already.`);
  }
  // Shards that were dealt under the old rules must not be installed under the new.
  return { ...closeCeremonies(ledger, entry, () => true), rules };
}
