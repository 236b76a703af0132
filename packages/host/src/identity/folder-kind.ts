// Tells Quorate's folders apart, so that a command that is given the wrong one can say which it got.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { QuorateError } from '@quorate/core';
import { exists } from '../files/writing.js';

/** `key` is an admin's or a publisher's folder, and `parent` one that holds other folders. */
export type FolderKind = 'node' | 'key' | 'directory' | 'backup' | 'parent' | 'missing' | 'other';

const childrenLookedAtMax = 200;
const childrenShownMax = 5;

async function foldersWithIdentityIn(dir: string): Promise<string[]> {
  const names = await readdir(dir).catch((): string[] => []);
  const children = names
    .sort()
    .slice(0, childrenLookedAtMax)
    .map((name) => join(dir, name));
  const hasIdentity = await Promise.all(
    children.map((child) => exists(join(child, 'identity.json')).catch(() => false)),
  );
  return children.filter((_child, index) => hasIdentity[index]);
}

/** A node's folder is still one when parts of it are lost. */
export async function folderKindOf(dir: string): Promise<FolderKind> {
  const hasAny = async (...names: string[]): Promise<boolean> =>
    (await Promise.all(names.map((name) => exists(join(dir, name))))).includes(true);
  if ((await hasAny('backup.json')) && !(await hasAny('ledger'))) return 'backup';
  if (await hasAny('config.json')) return 'node';
  if (await hasAny('directory.json', 'directory-backup.json')) return 'directory';
  if (await hasAny('identity.json')) {
    return (await hasAny('card.json', 'shards.json', 'ledger')) ? 'node' : 'key';
  }
  if (!(await exists(dir))) return 'missing';
  return (await foldersWithIdentityIn(dir)).length > 0 ? 'parent' : 'other';
}

async function whatItIs(dir: string, kind: FolderKind, remedy: string): Promise<string> {
  switch (kind) {
    case 'node':
      return `it is a node's folder. ${remedy}`;
    case 'key':
      return `it is an admin's or a publisher's folder, which commands take as --admin. ${remedy}`;
    case 'directory':
      return `it is a key directory's folder, for "quorate directory". ${remedy}`;
    case 'backup':
      return `it is a node's backup. "quorate restore ${dir} --dir NEW" makes a node folder of it.`;
    case 'parent': {
      const children = (await foldersWithIdentityIn(dir)).slice(0, childrenShownMax);
      return `it holds other folders, such as ${children.join(', ')}. Name the one that you mean.`;
    }
    case 'missing':
      return `it does not exist. ${remedy}`;
    case 'other':
      return `it has no identity.json. ${remedy}`;
  }
}

/** `wanted` is such as "a node folder", and `remedy` a sentence on where to get one. */
export async function wrongFolder(
  dir: string,
  wanted: string,
  remedy: string,
): Promise<QuorateError> {
  const reason = await whatItIs(dir, await folderKindOf(dir), remedy);
  return new QuorateError('file-unreadable', `${dir} is not ${wanted}: ${reason}`);
}
