import { QuorateError } from '@quorate/core';
import { readCard } from '@quorate/host/identity';
import { memberNamed, type Roster, type RosterChange } from '@quorate/protocol';
import type { RosterOptions } from '../flags/shared.js';
import { usage } from '../flags/values.js';
import { makeChange } from '../quorum/changes.js';

function changeRoster(
  options: RosterOptions,
  partsFor: (roster: Roster) => Partial<RosterChange>,
): Promise<void> {
  const unchanged = { add: [], remove: [], move: [], absent: options.absent ?? [] };
  return makeChange(options, ({ lineage }) => ({
    type: 'roster',
    ...unchanged,
    ...partsFor(lineage.roster),
  }));
}

export async function changeMembers(
  { add: cardFiles = [], remove = [] }: { add?: string[]; remove?: string[] },
  options: RosterOptions,
): Promise<void> {
  if (cardFiles.length + remove.length === 0) throw usage('Give --add or --remove.');
  const add = await Promise.all(cardFiles.map(readCard));
  await changeRoster(options, () => ({ add, remove }));
}

export function moveMember(
  name: string,
  url: string,
  options: RosterOptions & { httpUrl?: string },
): Promise<void> {
  return changeRoster(options, (roster) => {
    const httpUrl = options.httpUrl ?? memberNamed(roster, name)?.httpUrl ?? null;
    return { move: [{ name, url, httpUrl }] };
  });
}

export function reshard(options: RosterOptions): Promise<void> {
  return changeRoster(options, () => ({}));
}

export function setupKey(options: RosterOptions): Promise<void> {
  return changeRoster(options, ({ key, scheme }) => {
    if (!key) return { newKey: scheme };
    throw new QuorateError('change-stale', `The quorum has its key already: ${key.publicKey}.`);
  });
}

export function rotateKey(options: RosterOptions & { scheme?: Roster['scheme'] }): Promise<void> {
  return changeRoster(options, ({ scheme }) => ({ newKey: options.scheme ?? scheme }));
}

export function changeAdmins(
  options: RosterOptions & { add?: string[]; remove?: string[]; approvals?: number },
): Promise<void> {
  const { add = [], remove = [], approvals } = options;
  if (add.length + remove.length === 0 && !approvals) {
    throw usage('Give --add, --remove or --approvals.');
  }
  return changeRoster(options, ({ admins }) => {
    const stranger = remove.find((key) => !admins.keys.includes(key));
    if (stranger) throw new QuorateError('roster-invalid', `${stranger} is not an admin key.`);
    const keys = [...admins.keys.filter((key) => !remove.includes(key)), ...add];
    if (keys.length === 0) throw new QuorateError('roster-invalid', 'No admin would be left.');
    return { admins: { keys, needed: approvals ?? admins.needed } };
  });
}
