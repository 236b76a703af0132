// A directory's folder is a publisher's folder with a store, settings, pins and a credential.
import { hkdfSync, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { QuorateError } from '@quorate/core';
import type { AkdConfiguration } from '@quorate/core/akd';
import { exists, readTextFile, replaceFile, secretMode } from '@quorate/host/files';
import { readVersioned, writeVersioned } from '@quorate/host/formats';
import {
  createIdentity,
  filling,
  type Identity,
  type KeyFolder,
  keyFolderPaths,
  readKeyFolder,
  writeQuorumFile,
} from '@quorate/host/identity';
import type { Lineage } from '@quorate/protocol';
import type { z } from 'zod';
import { placeOf } from '../database/place.js';
import { type Publisher, Registry } from '../registry/registry.js';
import { Directory } from '../tree/directory.js';
import {
  type PinsFile,
  pinsFormat,
  type Settings,
  settingsFormat,
  settingsSchema,
} from './formats.js';

export interface FolderOptions {
  namespace: string;
  configuration: AkdConfiguration;
  lineage: Lineage;
  /** Where clients reach it. */
  url: string;
  settings: z.input<typeof settingsSchema>;
  passphrase?: string | undefined;
}

export interface DirectoryFolder extends KeyFolder, Publisher {
  settings: Settings;
  /** Whoever opens the folder closes this. */
  directory: Directory;
}

export interface OpenFolderOptions {
  passphrase?: string | undefined;
  /** The built form of `labels/label-worker.ts`. */
  workerScript?: URL | undefined;
}

export function directoryPathsIn(
  dir: string,
): Record<'store' | 'settings' | 'pins' | 'credential' | 'control', string> {
  return {
    store: join(dir, 'store'),
    settings: join(dir, 'directory.json'),
    pins: join(dir, 'pins.json'),
    credential: join(dir, 'credential.txt'),
    control: join(dir, 'control.json'),
  };
}

/** Derived, so that the identity's passphrase protects it too. */
function vrfSecretOf({ storageKey }: Identity): Uint8Array {
  return new Uint8Array(hkdfSync('sha256', storageKey, '', 'quorate/1/directory-vrf', 32));
}

export async function readCredential(path: string): Promise<string> {
  const credential = (await readTextFile(path)).trim();
  if (/^[!-~]{16,256}$/.test(credential)) return credential;
  throw new QuorateError(
    'file-unreadable',
    `${path} must hold only a credential: 16 to 256 ASCII characters, without spaces.`,
  );
}

export async function createDirectoryFolder(
  dir: string,
  options: FolderOptions,
): Promise<PinsFile> {
  const { namespace, configuration, lineage, url } = options;
  const quorumKey = lineage.roster.key?.publicKey;
  if (!quorumKey) {
    throw new QuorateError('key-missing', 'The quorum has no key yet. Run "quorate setup-key".');
  }
  const paths = directoryPathsIn(dir);
  const place = await placeOf(paths.store, options.settings.database);
  const settings = settingsSchema.parse(options.settings);
  return filling(dir, async () => {
    const identity = await createIdentity(keyFolderPaths(dir).identity, options.passphrase);
    const vrfKey = await Directory.create(place, configuration, vrfSecretOf(identity));
    const directoryKey = identity.signer.publicKey;
    const pins = { url, namespace, configuration, quorumKey, vrfKey, directoryKey };
    await writeQuorumFile(keyFolderPaths(dir).quorum, lineage);
    await replaceFile(paths.credential, `${randomBytes(32).toString('hex')}\n`, secretMode);
    await writeVersioned(paths.pins, pinsFormat, pins);
    await writeVersioned(paths.settings, settingsFormat, settings);
    return pins;
  });
}

export async function readSettings(dir: string): Promise<Settings> {
  const path = directoryPathsIn(dir).settings;
  if (await exists(path)) return readVersioned(path, settingsFormat);
  throw new QuorateError(
    'file-unreadable',
    `${dir} is not a directory's folder: it has no directory.json. "quorate directory init" makes one, and "quorate directory restore" makes one of a backup.`,
  );
}

export async function openDirectoryFolder(
  dir: string,
  { passphrase, workerScript }: OpenFolderOptions = {},
): Promise<DirectoryFolder> {
  const paths = directoryPathsIn(dir);
  const settings = await readSettings(dir);
  const { namespace } = await readVersioned(paths.pins, pinsFormat);
  const { identity, lineage } = await readKeyFolder(dir, passphrase);
  const place = await placeOf(paths.store, settings.database);
  const directory = await Directory.open(place, { vrfSecret: vrfSecretOf(identity), workerScript });
  return { identity, lineage, settings, namespace, signer: identity.signer, directory };
}

/** Is the directory's writer for as long as `work` takes. */
export async function withRegistry<T>(
  folder: DirectoryFolder,
  work: (registry: Registry) => Promise<T>,
): Promise<T> {
  const registry = await Registry.claim(folder.directory, folder);
  return work(registry).finally(() => registry.release());
}
