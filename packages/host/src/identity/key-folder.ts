// The folder of an admin or a publisher: one key, and the quorum that it talks to.
import { mkdir, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { QuorateError } from '@quorate/core';
import type { Lineage } from '@quorate/protocol';
import { exists } from '../files/writing.js';
import { reasonOf } from '../system/errors.js';
import { createIdentity, type Identity, readIdentity } from './identity.js';
import { readQuorumFile, writeQuorumFile } from './quorum-file.js';

export interface KeyFolder {
  identity: Identity;
  lineage: Lineage;
}

export function keyFolderPaths(dir: string): { identity: string; quorum: string } {
  return { identity: join(dir, 'identity.json'), quorum: join(dir, 'quorum.json') };
}

/** Refuses a folder with anything in it, so that no key is ever overwritten. */
export async function makeEmptyFolder(dir: string, mode = 0o700): Promise<void> {
  let names: string[];
  try {
    await mkdir(dir, { recursive: true, mode });
    names = await readdir(dir);
  } catch (error) {
    throw new QuorateError('file-unwritable', `Cannot make the folder ${dir}: ${reasonOf(error)}.`);
  }
  // A freshly formatted volume holds this.
  if (names.some((name) => name !== 'lost+found')) {
    throw new QuorateError('folder-not-empty', `${dir} is not empty. Choose a new folder.`);
  }
}

export async function createKeyFolder(dir: string, passphrase?: string): Promise<Identity> {
  await makeEmptyFolder(dir);
  return createIdentity(keyFolderPaths(dir).identity, passphrase);
}

export async function readKeyFolder(dir: string, passphrase?: string): Promise<KeyFolder> {
  const paths = keyFolderPaths(dir);
  if (!(await exists(paths.identity))) {
    throw new QuorateError(
      'file-unreadable',
      `${dir} is not an admin folder: it has no identity.json. "quorate init --dir D" makes one at D/admin.`,
    );
  }
  if (!(await exists(paths.quorum))) {
    throw new QuorateError(
      'file-unreadable',
      `${dir} belongs to no quorum yet. Run "quorate join --dir ${dir} --quorum FILE".`,
    );
  }
  return {
    identity: await readIdentity(paths.identity, passphrase),
    lineage: await readQuorumFile(paths.quorum),
  };
}

/** Writes a quorum file, unless it would replace a later one. Another quorum's is never replaced. */
export async function refreshQuorumFile(path: string, lineage: Lineage): Promise<void> {
  const known = await readQuorumFile(path).catch((error: QuorateError) => {
    if (error.code === 'version-unsupported') throw error;
    return undefined;
  });
  if (known && known.quorum !== lineage.quorum) {
    throw new QuorateError('usage', `${path} describes another quorum. Use a new folder.`);
  }
  if (known && known.roster.generation >= lineage.roster.generation) return;
  await writeQuorumFile(path, lineage);
}
