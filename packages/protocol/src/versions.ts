// Rule 11. All that sets one version of the ledger's rules apart from another is listed here.
// `schemas/version-1.ts` does the same for the wire.

/** The wire and the ledger's rules share one count. A build knows every version up to this one. */
export const newestVersion = 2;

export interface Features {
  /** A height that was voted on and left open is filled with an entry that changes nothing. */
  closesHeights: boolean;
  /** An entry may undo a date that lies far in the future. */
  setsTimeBack: boolean;
  /** A dealing that one member makes alone is checked, whole, by others. */
  checksDealings: boolean;
  /** One ballot may decide several epochs. */
  decidesRuns: boolean;
  /** A namespace may give up its place. */
  removesNamespaces: boolean;
  /** A threshold of the members' operators may name the admins. */
  letsOperatorsApprove: boolean;
  /** The quorum may cosign the checkpoints of transparency logs. */
  witnesses: boolean;
  /** An entry may vouch for the state before it. */
  takesSnapshots: boolean;
}

const firstFeatures: Features = {
  closesHeights: false,
  setsTimeBack: false,
  checksDealings: false,
  decidesRuns: false,
  removesNamespaces: false,
  letsOperatorsApprove: false,
  witnesses: false,
  takesSnapshots: false,
};
const newestFeatures: Features = {
  closesHeights: true,
  setsTimeBack: true,
  checksDealings: true,
  decidesRuns: true,
  removesNamespaces: true,
  letsOperatorsApprove: true,
  witnesses: true,
  takesSnapshots: true,
};

/** A genesis, a ledger or a report. Under version 1 the field is left out, as that release has it. */
interface Ruled {
  rules?: number | undefined;
}

export function rulesVersionOf({ rules = 1 }: Ruled): number {
  return rules;
}

export function withRules(rules: number): Ruled {
  return rules === 1 ? {} : { rules };
}

export function featuresOf(ruled: Ruled): Features {
  return rulesVersionOf(ruled) === 1 ? firstFeatures : newestFeatures;
}
