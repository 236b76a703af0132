// Rosters and changes in plain words.
import { logKindOf } from '@quorate/core';
import {
  type Change,
  faultsOf,
  type NamespaceAdd,
  type NamespaceUpdate,
  type Roster,
  type RosterChange,
  rosterAfter,
  thresholdOf,
  witnessing,
} from '@quorate/protocol';
import { counted } from '../terminal/output.js';
import { describeWitnessAction } from './witness.js';

export interface Strength {
  members: number;
  threshold: number;
  /** How many more members may be down or lying. An absent member has used up one. */
  faultsTolerated: number;
}

export const schemeNotes: Record<Roster['scheme'], string> = {
  shamir:
    'Under shamir, whoever leads a request rebuilds the key. A dishonest leader could keep it, or under the rules of version 1 destroy it.',
  frost: 'Under frost, the members sign together, and none of them ever holds the key.',
};

export function strengthOf({ members, absent }: Roster): Strength {
  const size = members.length;
  return {
    members: size,
    threshold: thresholdOf(size),
    faultsTolerated: faultsOf(size) - absent.length,
  };
}

export function describeStrength(roster: Roster): string {
  const { members, threshold, faultsTolerated } = strengthOf(roster);
  return `${members} members, threshold ${threshold}, tolerates ${counted(faultsTolerated, 'fault')}`;
}

function describeAuthority({ publisherKey, source }: NamespaceAdd | NamespaceUpdate): string[] {
  return [
    ...(publisherKey === undefined ? [] : [`Publisher key: ${publisherKey ?? 'none'}`]),
    ...(source === undefined ? [] : [`Source: ${source ?? 'none'}`]),
  ];
}

function describeAdmins(before: Roster['admins'], after: Roster['admins']): string[] {
  return [
    ...after.keys.map((key) => `${before.keys.includes(key) ? 'Keep' : 'Add'} admin ${key}`),
    ...before.keys.filter((key) => !after.keys.includes(key)).map((key) => `Remove admin ${key}`),
    `Require ${after.needed} of ${counted(after.keys.length, 'admin')} to approve a change`,
  ];
}

function describeRosterChange(action: RosterChange, roster: Roster): string[] {
  const address = ({ url, httpUrl }: RosterChange['move'][number]): string =>
    httpUrl ? `${url} (read API ${httpUrl})` : url;
  return [
    ...action.add.map(
      (card) => `Add ${card.name} at ${address(card)}, identity key ${card.identityKey}`,
    ),
    ...action.remove.map((name) => `Remove ${name}`),
    ...action.move.map((moved) => `Move ${moved.name} to ${address(moved)}`),
    ...(action.admins ? describeAdmins(roster.admins, action.admins) : []),
    ...action.absent.map((name) => `Mark ${name} absent: it gets no shard until the next reshard`),
    action.newKey
      ? `Make a new quorum key. ${schemeNotes[action.newKey]}`
      : 'Deal new shards of the same key',
    `Before: ${describeStrength(roster)}`,
    `After:  ${describeStrength(rosterAfter(roster, action))}`,
  ];
}

/** Every field that an approval covers. `roster` is the one that the change was written for. */
export function describeAction(action: Change['action'], roster: Roster): string[] {
  if (action.type === 'roster') return describeRosterChange(action, roster);
  if (action.type === 'upgrade') {
    return [
      `Raise the ledger's rules to version ${action.rules}`,
      'This cannot be undone: older nodes and mirrors can no longer follow the ledger',
    ];
  }
  if (witnessing.isWitnessAction(action)) return describeWitnessAction(action);
  if (action.type === 'namespace-add') {
    const { name, log, root } = action;
    const { description, details } = logKindOf(log);
    return [
      `Add namespace ${name} (${description})`,
      `Root: ${root.epoch}/${root.digest}`,
      ...details,
      ...describeAuthority(action),
    ];
  }
  if (action.type === 'namespace-remove') {
    return [
      `Remove namespace ${action.name}, and keep its attestations`,
      'This cannot be undone: no epoch is ever signed under that name again',
    ];
  }
  const verb = action.disabled === undefined ? 'Change' : action.disabled ? 'Disable' : 'Enable';
  return [`${verb} namespace ${action.name}`, ...describeAuthority(action)];
}
