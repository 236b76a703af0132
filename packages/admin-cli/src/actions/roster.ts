import { QuorateError } from '@quorate/core';
import { readCard } from '@quorate/host/identity';
import { memberNamed, type Roster, type RosterChange } from '@quorate/protocol';
import type { RosterOptions } from '../flags/shared.js';
import { type Move, usage } from '../flags/values.js';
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

/** A read API on the member's own host moves with it, as it does on a card. */
function readApiAfter({ name, url }: Move, roster: Roster): string | null {
  const before = memberNamed(roster, name);
  if (!before?.httpUrl) return null;
  const readApi = new URL(before.httpUrl);
  if (readApi.hostname === new URL(before.url).hostname) readApi.hostname = new URL(url).hostname;
  return readApi.origin;
}

export async function changeMembers(
  {
    add: cardFiles = [],
    remove = [],
    move = [],
  }: { add?: string[]; remove?: string[]; move?: Move[] },
  options: RosterOptions,
): Promise<void> {
  if (cardFiles.length + remove.length + move.length === 0) {
    throw usage('Give --add, --remove or --move.');
  }
  const add = await Promise.all(cardFiles.map(readCard));
  await changeRoster(options, (roster) => ({
    add,
    remove,
    move: move.map((one) => ({ ...one, httpUrl: one.httpUrl ?? readApiAfter(one, roster) })),
  }));
}

/** `false` comes from --no-http-url. */
export function moveMember(
  name: string,
  url: string,
  options: RosterOptions & { httpUrl?: string | false },
): Promise<void> {
  return changeRoster(options, (roster) => {
    const httpUrl = options.httpUrl ?? memberNamed(roster, name)?.httpUrl;
    return { move: [{ name, url, httpUrl: httpUrl || null }] };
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

export function recoverAdmins(
  options: RosterOptions & { adminKey: string[]; approvals: number },
): Promise<void> {
  const admins = { keys: options.adminKey, needed: options.approvals };
  return changeRoster(options, ({ key, scheme }) =>
    key ? { admins } : { admins, newKey: scheme },
  );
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
