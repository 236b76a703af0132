// Writes the accounts in the form that an import reads.
import { decodeBinding, hasExpired } from '@quorate/core/client';
import { replaceFile, secretMode } from '@quorate/host/files';
import type { Row } from '../database/database.js';
import { versionInRow, versionPrefix } from '../tree/versions.js';
import type { Upkeep } from './upkeep.js';

export interface Exported {
  exported: number;
  /** Accounts that are closed, or whose key has expired. */
  leftOut: number;
  /** Exported without their devices, which an import cannot add. */
  withDevices: number;
}

/** A name's versions come together and in order, so its last is the one before the next name. */
async function* latestIn(
  pages: AsyncIterable<readonly Row[]>,
): AsyncGenerator<ReturnType<typeof versionInRow>[]> {
  let last: ReturnType<typeof versionInRow> | undefined;
  for await (const rows of pages) {
    const latest = [];
    for (const version of rows.map(versionInRow)) {
      if (last && !last.name.equals(version.name)) latest.push(last);
      last = version;
    }
    yield latest;
  }
  if (last) yield [last];
}

export async function exportAccounts(upkeep: Upkeep, out: string): Promise<Exported> {
  const counts: Exported = { exported: 0, leftOut: 0, withDevices: 0 };
  const lineOf = ({ name, stored }: ReturnType<typeof versionInRow>): string => {
    const binding = decodeBinding(stored.value);
    // The record of when a name became strict is no account.
    if (!binding) return '';
    if (binding.closed || hasExpired(binding, Date.now())) {
      counts.leftOut++;
      return '';
    }
    const { key, policy, expiresAt, devices } = binding;
    counts.exported++;
    if (devices) counts.withDevices++;
    const expiry = expiresAt === undefined ? undefined : new Date(expiresAt).toISOString();
    return `${JSON.stringify({ name: name.toString(), key, policy, expiresAt: expiry })}\n`;
  };
  async function* textOf(pages: AsyncIterable<readonly Row[]>): AsyncGenerator<string> {
    for await (const versions of latestIn(pages)) yield versions.map(lineOf).join('');
  }
  await upkeep.dump(versionPrefix, (pages) => replaceFile(out, textOf(pages), secretMode));
  return counts;
}
