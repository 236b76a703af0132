// The values that each name has had.
import type { NameVersion } from '@quorate/core/lookup';
import type { Reader, Row } from '../database/database.js';
import { hexOf, padded, pagesOf, requireMany } from '../database/rows.js';

export interface StoredVersion extends NameVersion {
  /** The value is then empty. */
  isPruned: boolean;
}

const numberBytes = 6;
/** Follows a version's epoch and precedes its value, so that an empty value is not a pruned one. */
const valueMark = Uint8Array.of(1);
const latestPrefix = 'latest/';
export const versionPrefix = 'version/';

function versionKey(name: Uint8Array, version: number): string {
  return `${versionPrefix}${hexOf(name)}/${padded(version)}`;
}

function numbered(number: number, ...rest: Uint8Array[]): Uint8Array {
  const head = Buffer.allocUnsafe(numberBytes);
  head.writeUIntBE(number, 0, numberBytes);
  return Buffer.concat([head, ...rest]);
}

function numberIn(bytes: Uint8Array): number {
  return Buffer.from(bytes.subarray(0, numberBytes)).readUIntBE(0, numberBytes);
}

function decodeVersion(version: number, stored: Uint8Array): StoredVersion {
  const value = new Uint8Array(stored.subarray(numberBytes + valueMark.length));
  return { version, epoch: numberIn(stored), value, isPruned: stored.length === numberBytes };
}

/** For a row under `versionPrefix`. */
export function versionInRow([key, stored]: Row): { name: Buffer; stored: StoredVersion } {
  const [, name = '', version] = key.split('/');
  return { name: Buffer.from(name, 'hex'), stored: decodeVersion(Number(version), stored) };
}

export function versionRows(name: Uint8Array, { version, epoch, value }: NameVersion): Row[] {
  return [
    [versionKey(name, version), numbered(epoch, valueMark, value)],
    [latestPrefix + hexOf(name), numbered(version)],
  ];
}

export function prunedRow(name: Uint8Array, { version, epoch }: StoredVersion): Row {
  return [versionKey(name, version), numbered(epoch)];
}

/** The last that was published for each name, whether or not its epoch is signed. */
export async function latestVersions(
  reader: Reader,
  names: readonly Uint8Array[],
): Promise<(StoredVersion | undefined)[]> {
  const pointers = await reader.getMany(names.map((name) => latestPrefix + hexOf(name)));
  const numbers = pointers.map((pointer) => pointer && numberIn(pointer));
  const keys = names.flatMap((name, index) => {
    const version = numbers[index];
    return version ? [versionKey(name, version)] : [];
  });
  const values = (await requireMany(reader, keys)).values();
  return numbers.map((version) =>
    version ? decodeVersion(version, values.next().value as Uint8Array) : undefined,
  );
}

/** Oldest first. All of them must exist. */
export async function versionsBetween(
  reader: Reader,
  name: Uint8Array,
  first: number,
  last: number,
): Promise<StoredVersion[]> {
  const keys = Array.from({ length: last - first + 1 }, (_, at) => versionKey(name, first + at));
  return (await requireMany(reader, keys)).map((stored, at) => decodeVersion(first + at, stored));
}

/** The version that the name had at that epoch. */
export async function versionAt(
  reader: Reader,
  name: Uint8Array,
  epoch: number,
): Promise<StoredVersion | undefined> {
  let [found] = await latestVersions(reader, [name]);
  while (found && found.epoch > epoch) {
    const earlier = found.version - 1;
    [found] = earlier > 0 ? await versionsBetween(reader, name, earlier, earlier) : [];
  }
  return found;
}

export async function* namesThatChanged(
  reader: Reader,
): AsyncGenerator<{ name: Uint8Array; latest: number }> {
  for await (const rows of pagesOf(reader, latestPrefix)) {
    for (const [key, pointer] of rows) {
      const latest = numberIn(pointer);
      if (latest > 1) yield { name: Buffer.from(key.slice(latestPrefix.length), 'hex'), latest };
    }
  }
}
