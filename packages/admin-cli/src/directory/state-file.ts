// What the commands of a directory's user keep between runs.
import { isDeepStrictEqual } from 'node:util';
import { isFirstForm } from '@quorate/core/client';
import { exists, withLockFile } from '@quorate/host/files';
import { type Format, readVersioned, writeVersioned } from '@quorate/host/formats';
import { field } from '@quorate/protocol';
import { z } from 'zod';
import { usage } from '../flags/values.js';

const ownVersionSchema = z.strictObject({
  version: field.count,
  key: field.hex32,
  policy: z.enum(['normal', 'strict']),
  devices: z
    .array(
      z.strictObject({ name: z.string(), key: field.hex32, expiresAt: field.count.optional() }),
    )
    .optional(),
  expiresAt: field.count.optional(),
  closed: z.literal(true).optional(),
});

const nameStateSchema = z.strictObject({
  name: z.string(),
  /** Not yet seen kept. The client checks their form with their signature. */
  promises: z.array(z.unknown()),
  made: z.array(ownVersionSchema),
  checkedThrough: field.count,
  /** The history up to this version has been verified, whoever made it. */
  knownThrough: field.count.optional(),
});
export type NameState = z.infer<typeof nameStateSchema>;

const stateSchema = z.strictObject({
  directoryKey: field.hex32,
  seen: z.strictObject({ epoch: field.count, digest: field.hex32 }).optional(),
  names: z.array(nameStateSchema),
});
export type State = z.infer<typeof stateSchema>;

function needsVersion2({ promises, made, knownThrough }: NameState): boolean {
  const bindings = promises.map((promise) => Object(Object(promise).binding));
  return knownThrough !== undefined || ![...made, ...bindings].every(isFirstForm);
}

const stateFormat: Format<State> = {
  name: 'quorate-directory-state',
  version: 2,
  versionOf: ({ names }) => (names.some(needsVersion2) ? 2 : 1),
  title: 'state file',
  schema: stateSchema,
};

export const brokenPromiseFormat: Format<{ promise: unknown; answer: unknown }> = {
  name: 'quorate-broken-promise',
  version: 2,
  title: 'proof of a broken promise',
  schema: z.strictObject({ promise: z.unknown(), answer: z.unknown() }),
};

export async function readState(path: string | undefined, directoryKey: string): Promise<State> {
  if (!path || !(await exists(path))) return { directoryKey, names: [] };
  const state = await readVersioned(path, stateFormat);
  if (state.directoryKey === directoryKey) return state;
  throw usage(`${path} belongs to another directory. Give each directory its own state file.`);
}

export function nameStateIn(state: State, name: string): NameState {
  const known = state.names.find((candidate) => candidate.name === name);
  if (known) return known;
  const added = { name, promises: [], made: [], checkedThrough: 0 };
  state.names.push(added);
  return added;
}

function distinct<T>(items: T[], excluded: readonly unknown[] = []): T[] {
  const isIn = (list: readonly unknown[], item: T): boolean =>
    list.some((other) => isDeepStrictEqual(other, item));
  return items.filter((item, index) => !isIn(items.slice(0, index), item) && !isIn(excluded, item));
}

/** First takes in what another command has saved meanwhile, as a registration beside a monitor. */
export function saveState(
  path: string,
  { directoryKey, seen }: State,
  own: NameState,
  settledPromises: readonly unknown[],
): Promise<void> {
  return withLockFile(path, async () => {
    const saved = await readState(path, directoryKey);
    const savedOwn = nameStateIn(saved, own.name);
    own.made = distinct([...savedOwn.made, ...own.made]);
    own.promises = distinct([...savedOwn.promises, ...own.promises], settledPromises);
    own.checkedThrough = Math.max(savedOwn.checkedThrough, own.checkedThrough);
    own.knownThrough = Math.max(savedOwn.knownThrough ?? 0, own.knownThrough ?? 0) || undefined;
    Object.assign(savedOwn, own);
    const names = saved.names.filter(
      ({ promises, made, checkedThrough, knownThrough = 0 }) =>
        promises.length + made.length + checkedThrough + knownThrough > 0,
    );
    const newest = (saved.seen?.epoch ?? -1) >= (seen?.epoch ?? 0) ? saved.seen : seen;
    await writeVersioned(path, stateFormat, { directoryKey, seen: newest, names });
  });
}
