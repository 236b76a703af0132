// A snapshot is an entry that holds the hash of the state before it. Once the quorum has decided it,
// that state can take the place of all earlier entries.
import { QuorateError, type Verify } from '@quorate/core';
import { witnessing } from '../log-kinds/index.js';
import type { Decision, Ledger, Snapshot } from '../schemas/ledger.js';
import { applyDecision } from './ledger.js';
import type { Lineage } from './lineage.js';

/** A snapshot that has been checked, and the ledger after its entry. */
export interface Restored {
  snapshot: Snapshot;
  ledger: Ledger;
}

/** `before` is the state that the decision was applied to. */
export function snapshotIn(decision: Decision, before: Ledger): Snapshot | undefined {
  return decision.entry.request.type === 'snapshot' ? { decision, state: before } : undefined;
}

/**
 * Takes nothing on the sender's word. The lineage must reach the roster that decided the snapshot.
 *
 * @throws QuorateError if the quorum did not vouch for this state.
 */
export function checkSnapshot(claimed: Snapshot, lineage: Lineage, verify: Verify): Restored {
  const { decision } = claimed;
  const { height, request } = decision.entry;
  lineage.check(decision);
  const isOfRoster = claimed.state.roster.generation === lineage.rosterDeciding(height).generation;
  if (request.type !== 'snapshot' || !isOfRoster) {
    throw new QuorateError('entry-invalid', `Entry ${height} is not a snapshot of this state.`);
  }
  // The state's hash leaves these out, and the lineage has them.
  const keys = claimed.state.keys.map((key, index) => {
    const install = lineage.installs.find(({ entry }) => entry.height === key.height);
    return { ...key, endorsement: (index > 0 && install?.signature) || null };
  });
  const state = { ...claimed.state, keys };
  const ledger = applyDecision(state, decision, verify);
  witnessing.checkCosignatures(state, verify);
  return { snapshot: { decision, state }, ledger };
}
