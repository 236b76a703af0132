// A directory's folder is a publisher's folder with a store, settings, pins and a credential.
import { hkdfSync, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { QuorateError, toHex } from '@quorate/core';
import type { AkdConfiguration } from '@quorate/core/akd';
import { exists, readTextFile, replaceFile, secretMode } from '@quorate/host/files';
import { readVersioned, writeVersioned } from '@quorate/host/formats';
import {
  createKeyFolder,
  type Identity,
  type KeyFolder,
  keyFolderPaths,
  readKeyFolder,
  writeQuorumFile,
} from '@quorate/host/identity';
import type { Lineage } from '@quorate/protocol';
import type { z } from 'zod';
import { Directory } from '../store/directory.js';
import {
  type PinsFile,
  pinsFormat,
  type Settings,
  settingsFormat,
  settingsSchema,
} from './formats.js';
import { Registry } from './registry.js';

export interface FolderOptions {
  namespace: string;
  configuration: AkdConfiguration;
  lineage: Lineage;
  /** Where clients reach it. */
  url: string;
  settings: z.input<typeof settingsSchema>;
  passphrase?: string | undefined;
}

export interface DirectoryFolder extends KeyFolder {
  settings: Settings;
  /** Whoever opens the folder closes its `directory`. */
  registry: Registry;
}

export function directoryPathsIn(
  dir: string,
): Record<'store' | 'settings' | 'pins' | 'credential', string> {
  return {
    store: join(dir, 'store'),
    settings: join(dir, 'directory.json'),
    pins: join(dir, 'pins.json'),
    credential: join(dir, 'credential.txt'),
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
  const settings = settingsSchema.parse(options.settings);
  const paths = directoryPathsIn(dir);
  const identity = await createKeyFolder(dir, options.passphrase);
  const vrfSecret = vrfSecretOf(identity);
  const directory = await Directory.create(paths.store, { configuration, vrfSecret });
  await directory.close();
  const keys = {
    quorumKey,
    vrfKey: toHex(directory.vrfKey),
    directoryKey: identity.signer.publicKey,
  };
  const pins = { url, namespace, configuration, ...keys };
  await writeQuorumFile(keyFolderPaths(dir).quorum, lineage);
  await replaceFile(paths.credential, `${randomBytes(32).toString('hex')}\n`, secretMode);
  await writeVersioned(paths.pins, pinsFormat, pins);
  await writeVersioned(paths.settings, settingsFormat, settings);
  return pins;
}

export async function openDirectoryFolder(
  dir: string,
  { passphrase, readOnly }: { passphrase?: string; readOnly?: boolean } = {},
): Promise<DirectoryFolder> {
  const paths = directoryPathsIn(dir);
  if (!(await exists(paths.settings))) {
    throw new QuorateError(
      'file-unreadable',
      `${dir} is not a directory's folder: it has no directory.json. "quorate directory init" makes one.`,
    );
  }
  const settings = await readVersioned(paths.settings, settingsFormat);
  const { namespace } = await readVersioned(paths.pins, pinsFormat);
  const { identity, lineage } = await readKeyFolder(dir, passphrase);
  const vrfSecret = vrfSecretOf(identity);
  const directory = await Directory.open(paths.store, { vrfSecret, readOnly });
  const registry = await Registry.open(directory, namespace, identity.signer);
  return { identity, lineage, settings, registry };
}
