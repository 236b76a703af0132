import { QuorateError } from '@quorate/core';
import type { Place } from './database.js';
import { levelAt } from './level.js';

/** Strict, since a password with a stray "/", "?" or "#" would be read as another part, and shown. */
const urlPattern =
  /^(postgres(?:ql)?:\/\/)(?:[^/?#]*@)?((?:\[[\da-f:.]+\]|[\w.%-]*)(?::\d+)?(?:\/[^@?#]*)?)(?:\?\w+=[^#]*)?$/i;

/** Without its password and parameters, or undefined if it is no URL of PostgreSQL's. */
export function locationOf(databaseUrl: string): string | undefined {
  return urlPattern.exec(databaseUrl)?.slice(1).join('');
}

export const databaseUrlForm =
  'postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with any "@", "/", "?" or "#" in the password percent-encoded';

/** PostgreSQL if there is a URL, and otherwise Level at that path. */
export async function placeOf(path: string, databaseUrl?: string): Promise<Place> {
  if (databaseUrl === undefined) return levelAt(path);
  const location = locationOf(databaseUrl);
  if (!location)
    throw new QuorateError('usage', `A database's URL must look like ${databaseUrlForm}.`);
  return (await import('./postgres.js')).postgresAt(databaseUrl, location);
}
