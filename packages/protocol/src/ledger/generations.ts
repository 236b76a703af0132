// The ledger's rules for a roster change: one entry begins a ceremony, another ends it.
import { type Hex, keyIdOf, QuorateError, type Verify } from '@quorate/core';
import type { SharedKey } from '@quorate/core/custody';
import { limits } from '../limits.js';
import type { Ceremony, Entry, Ledger } from '../schemas/ledger.js';
import type { Change, InstallRequest, RosterChange } from '../schemas/requests.js';
import type { Card } from '../schemas/roster.js';
import { checkSignatures } from './certificates.js';
import { type Checkers, checkersOf } from './checkers.js';
import { holdersOf, memberWithKey, rosterAfter, thresholdOf } from './roster.js';
import { changeIdOf, confirmationStatement, rosterHashOf } from './statements.js';

export function beginCeremony(
  ledger: Ledger,
  entry: Entry,
  change: Change,
  action: RosterChange,
): Ledger {
  const roster = rosterAfter(ledger.roster, action);
  const returning = action.add.find(({ identityKey }) =>
    ledger.former.some((former) => former.removed && former.identityKey === identityKey),
  );
  if (returning) {
    throw new QuorateError(
      'roster-invalid',
      `The key of ${returning.name} was removed once and cannot return. Make a new one with "quorate identity".`,
    );
  }
  if (action.newKey && ledger.keys.length >= limits.keysMax) {
    throw new QuorateError(
      'limit-exceeded',
      `A quorum has at most ${limits.keysMax} keys in its life.`,
    );
  }

  const changeId = changeIdOf(change);
  const coordinator = entry.proposer;
  const begun = ledger.begun.filter(({ expiresAt }) => expiresAt >= entry.timestamp);
  const earlier = begun.filter(
    (one) => one.changeId === changeId && one.coordinator === coordinator,
  );
  if (earlier.length >= limits.ceremoniesPerChangeMax) {
    throw new QuorateError(
      'limit-exceeded',
      `${coordinator} has tried this change ${earlier.length} times. Send it through another member, or write it again.`,
    );
  }

  // A coordinator displaces only its own ceremony, so a liar cannot cut off an honest one.
  const others = closeCeremonies(ledger, entry, (open) => open.coordinator === coordinator);
  const ceremony: Ceremony = {
    height: entry.height,
    coordinator,
    changeId,
    expiresAt: entry.timestamp + limits.ceremonyMs,
    makesKey: action.newKey !== undefined,
    roster,
  };
  checkRoomForConfirmations(ledger, ceremony);
  return {
    ...others,
    ceremonies: [...others.ceremonies, ceremony],
    begun: [...begun, { changeId, coordinator, expiresAt: change.expiresAt }],
    former: others.former.filter(({ identityKey }) => !memberWithKey(roster, identityKey)),
  };
}

function checkRoomForConfirmations(ledger: Ledger, ceremony: Ceremony): void {
  const { othersNeeded } = checkersOf(ledger, ceremony);
  if (holdersOf(ceremony.roster).length + othersNeeded <= limits.membersMax) return;
  throw new QuorateError(
    'limit-exceeded',
    `Too few members would stay for a roster of this size. Keep ${othersNeeded} more, and replace them in a second change.`,
  );
}

function openCeremony(ledger: Ledger, height: number): Ceremony {
  const ceremony = ledger.ceremonies.find((open) => open.height === height);
  if (ceremony) return ceremony;
  throw new QuorateError('change-stale', `The change begun at height ${height} is no longer open.`);
}

export function abandonCeremony(ledger: Ledger, entry: Entry, height: number): Ledger {
  const ceremony = openCeremony(ledger, height);
  if (entry.proposer !== ceremony.coordinator && entry.timestamp <= ceremony.expiresAt) {
    throw new QuorateError(
      'unauthorized',
      `Until it expires, only ${ceremony.coordinator} can abandon the change it leads.`,
    );
  }
  return closeCeremonies(ledger, entry, (open) => open === ceremony);
}

/** Why a dealt key cannot be the outcome of this ceremony, if it cannot. */
export function flawOfKey(ledger: Ledger, ceremony: Ceremony, key: SharedKey): string | undefined {
  const size = ceremony.roster.members.length;
  if (key.threshold !== thresholdOf(size) || key.commitments.length !== size) {
    return 'it is split for another roster';
  }
  if (!ceremony.makesKey) {
    return key.publicKey === ledger.roster.key?.publicKey ? undefined : 'it is another key';
  }
  const isIdTaken = ledger.keys.some((old) => keyIdOf(old.publicKey) === keyIdOf(key.publicKey));
  return isIdTaken ? 'an earlier key has its key_id' : undefined;
}

/** Returns the holders' confirmations. A newcomer may have a leaver's name, so keys tell them apart. */
function withoutOtherCheckers(
  { others, othersNeeded }: Checkers,
  confirmations: InstallRequest['confirmations'],
  isConfirmation: (signature: Hex, key: Hex) => boolean,
): InstallRequest['confirmations'] {
  const checks = others.flatMap(
    ({ name, identityKey }) =>
      confirmations.find(
        ({ member, signature }) => member === name && isConfirmation(signature, identityKey),
      ) ?? [],
  );
  if (checks.length >= othersNeeded) return confirmations.filter((one) => !checks.includes(one));
  throw new QuorateError('dealing-invalid', 'Too few present members have checked the dealing.');
}

export function installGeneration(
  ledger: Ledger,
  entry: Entry,
  { ceremony: height, changeId, roster, confirmations }: InstallRequest,
  verify: Verify,
): Ledger {
  const ceremony = openCeremony(ledger, height);
  const { key } = roster;
  const rosterHash = rosterHashOf(roster);
  if (
    !key ||
    changeId !== ceremony.changeId ||
    rosterHash !== rosterHashOf({ ...ceremony.roster, key })
  ) {
    throw new QuorateError('entry-invalid', 'This is not the roster that the admins approved.');
  }
  const flaw = flawOfKey(ledger, ceremony, key);
  if (flaw) throw new QuorateError('dealing-invalid', `The dealt key is refused: ${flaw}.`);

  const confirmed = confirmationStatement(ledger.quorum, height, rosterHash);
  const byHolders = withoutOtherCheckers(
    checkersOf(ledger, ceremony),
    confirmations,
    (signature, signer) => verify(signature, confirmed, signer),
  );
  // Rule 6: no old shard goes before every new holder has its own on disk.
  const silent = holdersOf(roster)
    .map(({ name }) => name)
    .filter((name) => !byHolders.some(({ member }) => member === name));
  if (silent.length > 0) {
    throw new QuorateError('member-silent', `${silent.join(', ')} confirmed no shard.`, silent);
  }
  checkSignatures('confirmation', roster, byHolders, () => confirmed, verify);

  const removed = ledger.roster.members.filter((old) => !memberWithKey(roster, old.identityKey));
  const installed = withFormer({ ...ledger, roster, begun: [] }, removed, entry.height, true);
  const closed = closeCeremonies(installed, entry, () => true);
  if (!ceremony.makesKey) return closed;
  const added = {
    publicKey: key.publicKey,
    notBefore: entry.timestamp,
    height: entry.height,
    endorsement: null,
  };
  return { ...closed, keys: [...ledger.keys, added] };
}

export function closeCeremonies(
  ledger: Ledger,
  entry: Entry,
  shouldClose: (ceremony: Ceremony) => boolean,
): Ledger {
  const ceremonies = ledger.ceremonies.filter((open) => !shouldClose(open));
  const rosters = [ledger.roster, ...ceremonies.map(({ roster }) => roster)];
  const turnedAway = ledger.ceremonies
    .filter(shouldClose)
    .flatMap(({ roster }) => roster.members)
    .filter(({ identityKey }) => !rosters.some((roster) => memberWithKey(roster, identityKey)));
  return withFormer({ ...ledger, ceremonies }, turnedAway, entry.height, false);
}

function withFormer(ledger: Ledger, cards: Card[], height: number, removed: boolean): Ledger {
  const former = [...ledger.former];
  for (const { name, identityKey } of cards) {
    if (former.some((known) => known.identityKey === identityKey)) continue;
    former.push({ name, identityKey, height, removed });
  }
  return { ...ledger, former };
}
