// A folder's own word on where members are, for when the roster's addresses lead nowhere.
import { withLockFile } from '@quorate/host/files';
import {
  type AddressOverride,
  keyFolderPaths,
  overridesInUse,
  readFolderQuorum,
  readOverrides,
  requireIdentity,
  writeOverrides,
} from '@quorate/host/identity';
import { cardSchema, limits, memberNamed, type Roster } from '@quorate/protocol';
import { memberName, originOf, usage } from '../flags/values.js';
import { type OutputOptions, print, table } from '../terminal/output.js';

type AddressOptions = OutputOptions & { dir: string };

async function rosterIn(dir: string): Promise<Roster> {
  await requireIdentity(dir);
  return (await readFolderQuorum(dir)).roster;
}

function show(
  options: AddressOptions,
  overrides: AddressOverride[],
  roster: Roster,
  ...notes: string[]
): void {
  const inUse = overridesInUse(overrides, roster.members);
  const rows = overrides.map((override) => ({ ...override, inUse: inUse.includes(override) }));
  const lines = table([
    ['MEMBER', 'URL', 'IN PLACE OF', 'STATE'],
    ...rows.map((row) => [row.name, row.url, row.rosterUrl, row.inUse ? 'in use' : 'lapsed']),
  ]);
  const none = `${options.dir} overrides no address.`;
  print(options, rows, [...(rows.length > 0 ? lines : [none]), ...notes]);
}

async function edit(
  options: AddressOptions,
  change: (overrides: AddressOverride[], roster: Roster) => AddressOverride[],
): Promise<void> {
  const path = keyFolderPaths(options.dir).addresses;
  const roster = await rosterIn(options.dir);
  await withLockFile(path, async () => {
    const overrides = change(await readOverrides(path), roster);
    await writeOverrides(path, overrides);
    show(options, overrides, roster, 'A running node or directory reads this when it next starts.');
  });
}

function overridesFrom(words: string[], roster: Roster): AddressOverride[] {
  const overrides: AddressOverride[] = [];
  for (let at = 0; at < words.length; at += 2) {
    const name = memberName(words[at] ?? '');
    const member = memberNamed(roster, name);
    if (!member) {
      const names = roster.members.map((one) => one.name).join(', ');
      throw usage(`${name} is not a member. This folder's quorum file lists ${names}.`);
    }
    if (overrides.some((one) => one.name === name)) throw usage(`${name} is given twice.`);
    const url = originOf(`The URL of ${name}`, 'wss:')(words[at + 1] ?? '');
    if (!cardSchema.shape.url.safeParse(url).success)
      throw usage(`The URL of ${name} is too long.`);
    overrides.push({ name, identityKey: member.identityKey, rosterUrl: member.url, url });
  }
  return overrides;
}

export function set(words: string[], options: AddressOptions): Promise<void> {
  return edit(options, (overrides, roster) => {
    const given = overridesFrom(words, roster);
    const givenKeys = given.map(({ identityKey }) => identityKey);
    const all = [
      ...overrides.filter(({ identityKey }) => !givenKeys.includes(identityKey)),
      // The roster's own URL needs no override.
      ...given.filter(({ url, rosterUrl }) => url !== rosterUrl),
    ];
    if (all.length <= limits.membersMax) return all;
    throw usage(
      `A folder overrides at most ${limits.membersMax} addresses. Remove the lapsed ones.`,
    );
  });
}

export function remove(names: string[], options: AddressOptions): Promise<void> {
  return edit(options, (overrides) => {
    const unknown = names.find((name) => !overrides.some((one) => one.name === name));
    if (unknown !== undefined) throw usage(`${options.dir} overrides no address of ${unknown}.`);
    return overrides.filter(({ name }) => !names.includes(name));
  });
}

export async function list(options: AddressOptions): Promise<void> {
  const roster = await rosterIn(options.dir);
  show(options, await readOverrides(keyFolderPaths(options.dir).addresses), roster);
}
