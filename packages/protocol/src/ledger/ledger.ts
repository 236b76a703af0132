import { type Hex, QuorateError, type Verify } from '@quorate/core';
import { witnessing } from '../log-kinds/index.js';
import type { Decision, Entry, Ledger, Run } from '../schemas/ledger.js';
import type { ChangeRequest, Request } from '../schemas/requests.js';
import type { Genesis, Roster } from '../schemas/roster.js';
import { featuresOf, rulesVersionOf, withRules } from '../versions.js';
import { checkApprovals } from './approvals.js';
import { checkCommits } from './certificates.js';
import { checkDateFollows, timestampFor, withDate } from './dates.js';
import { abandonCeremony, beginCeremony, installGeneration } from './generations.js';
import { addNamespace, appendEpoch, removeNamespace, updateNamespace } from './namespaces.js';
import { checkNewKeys, checkRoster, memberNamed, thresholdOf } from './roster.js';
import { checkRunShape, entriesOf, placeIn } from './runs.js';
import { signedMessageOf } from './signed.js';
import { stateHashOf } from './state.js';
import { quorumIdOf } from './statements.js';
import { positionAfter } from './trail.js';
import { checkKnowsRules, needsNewerRules, raiseRules } from './upgrades.js';

/** @throws QuorateError `roster-invalid` or `version-unsupported`. */
export function checkGenesis(genesis: Genesis): void {
  const { roster } = genesis;
  checkKnowsRules(rulesVersionOf(genesis));
  checkRoster(roster);
  checkNewKeys(roster.members, roster.admins.keys);
  if (roster.key && roster.key.threshold !== thresholdOf(roster.members.length)) {
    throw new QuorateError('roster-invalid', 'The key is split for another number of members.');
  }
}

export function ledgerAtGenesis(genesis: Genesis): Ledger {
  const { roster, createdAt } = genesis;
  const quorum = quorumIdOf(genesis);
  const keys = roster.key
    ? [{ publicKey: roster.key.publicKey, notBefore: createdAt, height: 0, endorsement: null }]
    : [];
  return {
    quorum,
    height: 0,
    head: quorum,
    timestamp: createdAt,
    ...withRules(rulesVersionOf(genesis)),
    roster,
    keys,
    namespaces: [],
    ceremonies: [],
    begun: [],
    former: [],
  };
}

export function nextEntry(ledger: Ledger, proposer: string, request: Request, now: number): Entry {
  const timestamp = timestampFor(ledger, request, now);
  return { height: ledger.height + 1, parent: ledger.head, timestamp, proposer, request };
}

/**
 * Every rule that needs neither a clock nor a proof. Those two are the voter's to check.
 *
 * @throws QuorateError if the entry may not follow.
 */
export function applyEntry(ledger: Ledger, entry: Entry, verify: Verify): Ledger {
  if (entry.height !== ledger.height + 1 || entry.parent !== ledger.head) {
    throw new QuorateError('entry-invalid', `The entry does not follow height ${ledger.height}.`);
  }
  if (!memberNamed(ledger.roster, entry.proposer)) {
    throw new QuorateError('not-a-member', `${entry.proposer} is not a member.`);
  }
  checkDateFollows(ledger, entry);
  const next = withDate(applyRequest(ledger, entry, verify), entry.timestamp);
  return { ...next, ...positionAfter(ledger, entry) };
}

/** @throws QuorateError if one ballot may not decide these entries next. */
export function checkRun(ledger: Ledger, run: Run, verify: Verify): void {
  checkRunShape(ledger, run);
  let next = ledger;
  for (const entry of entriesOf(run)) next = applyEntry(next, entry, verify);
}

function applyRequest(ledger: Ledger, entry: Entry, verify: Verify): Ledger {
  const { request } = entry;
  switch (request.type) {
    case 'epoch':
      return appendEpoch(ledger, request, verify);
    case 'change':
      return applyChange(ledger, entry, request, verify);
    case 'install':
      return installGeneration(ledger, entry, request, verify);
    case 'abandon':
      return abandonCeremony(ledger, entry, request.ceremony);
    case 'checkpoint':
      return { ...ledger, witness: witnessing.applyCheckpoint(ledger, request, entry, verify) };
    case 'snapshot':
      if (featuresOf(ledger).takesSnapshots && request.stateHash === stateHashOf(ledger)) {
        return { ...ledger, snapshotHeight: entry.height };
      }
      throw new QuorateError('entry-invalid', 'The snapshot is not of the present state.');
    case 'close':
      if (featuresOf(ledger).closesHeights && request.height === entry.height) return ledger;
      throw new QuorateError('entry-invalid', `Height ${request.height} cannot be closed here.`);
  }
}

function applyChange(ledger: Ledger, entry: Entry, request: ChangeRequest, verify: Verify): Ledger {
  checkApprovals(ledger, request, entry.timestamp, verify);
  const { action } = request.change;
  if (action.type === 'roster') return beginCeremony(ledger, entry, request.change, action);
  if (action.type === 'upgrade') return raiseRules(ledger, entry, action);
  if (!ledger.roster.key) {
    throw new QuorateError('key-missing', 'The quorum has no key yet. Run "quorate setup-key".');
  }
  if (witnessing.isWitnessAction(action)) {
    if (!featuresOf(ledger).witnesses) throw needsNewerRules('make the quorum a witness');
    return { ...ledger, witness: witnessing.applyChange(ledger.witness, action, entry.height) };
  }
  if (action.type === 'namespace-add') return addNamespace(ledger, action, verify);
  if (action.type === 'namespace-remove') return removeNamespace(ledger, action);
  return updateNamespace(ledger, action);
}

/** Shows that `roster` decided the entry. It needs no other entry, so clients can call it. */
export function checkDecision(
  quorum: Hex,
  roster: Roster,
  decision: Decision,
  verify: Verify,
): void {
  checkCommits(quorum, roster, decision, verify);
  const { entry, signature } = decision;
  const isSigned = roster.key
    ? signature && verify(signature, signedMessageOf(roster, entry), roster.key.publicKey)
    : signature === null;
  if (!isSigned) {
    throw new QuorateError(
      'signature-invalid',
      `Entry ${entry.height} does not carry the quorum's signature.`,
    );
  }
}

export function applyDecision(ledger: Ledger, decision: Decision, verify: Verify): Ledger {
  checkDecision(ledger.quorum, ledger.roster, decision, verify);
  const next = withSignature(ledger, applyEntry(ledger, decision.entry, verify), decision);
  return placeIn(decision.ballot).before > 0 ? { ...next, joined: (ledger.joined ?? 0) + 1 } : next;
}

/** The state keeps the quorum's signature on a log's last checkpoint, and on a new key. */
function withSignature(ledger: Ledger, next: Ledger, decision: Decision): Ledger {
  const { request } = decision.entry;
  if (request.type === 'checkpoint') {
    return {
      ...next,
      witness: witnessing.withSignature(next.witness, request, decision.signature),
    };
  }
  if (next.keys.length === ledger.keys.length) return next;
  const keys = next.keys.map((key) =>
    key.height === next.height ? { ...key, endorsement: decision.signature } : key,
  );
  return { ...next, keys };
}
