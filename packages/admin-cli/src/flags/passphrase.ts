import { readTextFile } from '@quorate/host/files';
import type { PassphraseOptions } from './shared.js';
import { usage } from './values.js';

/** Editors and `echo` end a file with a line break, which is no part of the passphrase. */
export async function readPassphraseFile(path: string): Promise<string> {
  const passphrase = (await readTextFile(path)).trim();
  if (passphrase === '') throw usage(`The passphrase file ${path} is empty.`);
  return passphrase;
}

export async function passphraseOf(options: PassphraseOptions): Promise<string | undefined> {
  if (options.passphraseFile) return readPassphraseFile(options.passphraseFile);
  return process.env.QUORATE_PASSPHRASE?.trim() || undefined;
}
