// The folder of an admin or a publisher: one key, and the quorum that it talks to.
import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { QuorateError } from '@quorate/core';
import type { Lineage } from '@quorate/protocol';
import { exists } from '../files/writing.js';
import { codeOf, reasonOf } from '../system/errors.js';
import { readOverrides } from './addresses-file.js';
import { wrongFolder } from './folder-kind.js';
import { createIdentity, type Identity, readIdentity } from './identity.js';
import { readQuorumFile, writeQuorumFile } from './quorum-file.js';

export interface KeyFolder {
  identity: Identity;
  lineage: Lineage;
}

export function keyFolderPaths(dir: string): Record<'identity' | 'quorum' | 'addresses', string> {
  return {
    identity: join(dir, 'identity.json'),
    quorum: join(dir, 'quorum.json'),
    addresses: join(dir, 'addresses.json'),
  };
}

const claimName = 'unfinished';

/** A freshly formatted volume holds that one folder. */
function isContent(name: string): boolean {
  return name !== 'lost+found';
}

function notEmpty(dir: string): QuorateError {
  return new QuorateError('folder-not-empty', `${dir} is not empty. Choose a new folder.`);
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
  if (names.some(isContent)) throw notEmpty(dir);
}

/** Leaves the folder empty if the work fails, so that half of one is never taken for a whole. */
export async function filling<T>(dir: string, work: () => Promise<T>): Promise<T> {
  await makeEmptyFolder(dir);
  // Of two commands that both found it empty, only one may fill it, or clear it again.
  const claim = join(dir, claimName);
  await writeFile(claim, '', { flag: 'wx' }).catch((error: unknown) => {
    if (codeOf(error) === 'EEXIST') throw notEmpty(dir);
    throw new QuorateError('file-unwritable', `Cannot write in ${dir}: ${reasonOf(error)}.`);
  });
  const contents = async (): Promise<string[]> =>
    (await readdir(dir).catch(() => [])).filter((name) => isContent(name) && name !== claimName);
  try {
    if ((await contents()).length > 0) throw notEmpty(dir);
    return await work().catch(async (error: unknown) => {
      for (const name of await contents())
        await rm(join(dir, name), { recursive: true, force: true });
      throw error;
    });
  } finally {
    await rm(claim, { force: true });
  }
}

export async function createKeyFolder(dir: string, passphrase?: string): Promise<Identity> {
  await makeEmptyFolder(dir);
  return createIdentity(keyFolderPaths(dir).identity, passphrase);
}

/** For a command that takes any folder with a key in it. */
export async function requireIdentity(dir: string): Promise<void> {
  if (await exists(keyFolderPaths(dir).identity)) return;
  const remedy = '"quorate identity" and "quorate keygen" make such folders.';
  throw await wrongFolder(dir, 'the folder of a node, an admin or a publisher', remedy);
}

/** Needs no passphrase. */
export async function readFolderQuorum(dir: string): Promise<Lineage> {
  const path = keyFolderPaths(dir).quorum;
  if (await exists(path)) return readQuorumFile(path);
  throw new QuorateError(
    'file-unreadable',
    `${dir} belongs to no quorum yet. Run "quorate join --dir ${dir} --quorum FILE".`,
  );
}

export async function readKeyFolder(dir: string, passphrase?: string): Promise<KeyFolder> {
  const paths = keyFolderPaths(dir);
  if (!(await exists(paths.identity))) {
    const remedy = '"quorate keygen" makes one, and "quorate init --dir D" makes one at D/admin.';
    throw await wrongFolder(dir, 'an admin folder', remedy);
  }
  const lineage = await readFolderQuorum(dir);
  const identity = await readIdentity(paths.identity, passphrase);
  const addressOverrides = await readOverrides(paths.addresses);
  return { identity: { ...identity, addressOverrides }, lineage };
}

/** A missing or damaged quorum file may be replaced, but one from a newer release may not. */
export function readQuorumFileIfValid(path: string): Promise<Lineage | undefined> {
  return readQuorumFile(path).catch((error: QuorateError) => {
    if (error.code === 'version-unsupported') throw error;
    return undefined;
  });
}

/** Writes a quorum file, unless it would replace a later one. Another quorum's is never replaced. */
export async function refreshQuorumFile(path: string, lineage: Lineage): Promise<void> {
  const known = await readQuorumFileIfValid(path);
  if (known && known.quorum !== lineage.quorum) {
    throw new QuorateError(
      'usage',
      `${path} describes another quorum. "quorate join --replace" moves a folder to a new one.`,
    );
  }
  if (known && known.roster.generation >= lineage.roster.generation) return;
  await writeQuorumFile(path, lineage);
}
