import { randomBytes, scryptSync, X509Certificate } from 'node:crypto';
import { attempt, fromHex, type Hex, QuorateError, type Signer } from '@quorate/core';
import { field } from '@quorate/protocol';
import { z } from 'zod';
import { secretMode, shredAfter } from '../files/writing.js';
import {
  type Format,
  readVersioned,
  unreadable,
  writeVersioned,
} from '../formats/versioned-file.js';
import type { AddressOverride } from './addresses-file.js';
import { decrypt, encrypt, encryptedSchema } from './crypto.js';
import { privateKeyOf, rawKeyOf, signerOf } from './ed25519.js';

/** The secrets of a node, an admin or a publisher, ready for use. */
export interface Identity {
  signer: Signer;
  /** Encrypts the shard file. */
  storageKey: Uint8Array;
  tls: { key: string; cert: string };
  /** From the same folder. They travel with the key, so that every link that it opens obeys them. */
  addressOverrides?: AddressOverride[];
}

/** 2^16 takes 64 MiB; with p = 2 it is one of the settings that OWASP gives for scrypt. */
const scryptCost = { N: 2 ** 16, r: 8, p: 2, maxmem: 2 ** 27 };

const secretsSchema = z.strictObject({ signingSeed: field.hex32, storageKey: field.hex32 });
type Secrets = z.infer<typeof secretsSchema>;

const identitySchema = z.strictObject({
  publicKey: field.hex32,
  certificate: z.string(),
  secrets: z.union([secretsSchema, encryptedSchema.extend({ scryptSalt: field.token })]),
});
type IdentityFile = z.infer<typeof identitySchema>;

const identityFormat: Format<IdentityFile> = {
  name: 'quorate-identity',
  version: 1,
  title: 'identity file',
  schema: identitySchema,
  mode: secretMode,
};

function passphraseKey(passphrase: string, salt: Hex): Buffer {
  return scryptSync(passphrase.normalize('NFC'), fromHex(salt), 32, scryptCost);
}

function protect(secrets: Secrets, passphrase: string | undefined): IdentityFile['secrets'] {
  if (passphrase === undefined) return secrets;
  const scryptSalt = randomBytes(16).toString('hex');
  return { scryptSalt, ...encrypt(passphraseKey(passphrase, scryptSalt), secrets) };
}

function reveal(path: string, { secrets }: IdentityFile, passphrase: string | undefined): Secrets {
  if ('signingSeed' in secrets) return secrets;
  if (passphrase === undefined) {
    throw new QuorateError(
      'passphrase-required',
      `${path} is encrypted. Give --passphrase-file, or set QUORATE_PASSPHRASE.`,
    );
  }
  const revealed = decrypt(passphraseKey(passphrase, secrets.scryptSalt), secrets, secretsSchema);
  if (revealed) return revealed;
  throw new QuorateError('passphrase-wrong', `The passphrase does not open ${path}.`);
}

function identityOf({ signingSeed, storageKey }: Secrets, cert: string): Identity {
  const privateKey = privateKeyOf(signingSeed);
  return {
    signer: signerOf(privateKey),
    storageKey: fromHex(storageKey),
    tls: { key: privateKey.export({ format: 'pem', type: 'pkcs8' }).toString(), cert },
  };
}

export async function createIdentity(path: string, passphrase?: string): Promise<Identity> {
  // Slow to load, and needed only here.
  const { selfSignedCertificate } = await import('./certificate.js');
  const secrets = {
    signingSeed: randomBytes(32).toString('hex'),
    storageKey: randomBytes(32).toString('hex'),
  };
  const certificate = await selfSignedCertificate(privateKeyOf(secrets.signingSeed));
  const identity = identityOf(secrets, certificate);
  const { publicKey } = identity.signer;
  await writeVersioned(path, identityFormat, {
    publicKey,
    certificate,
    secrets: protect(secrets, passphrase),
  });
  return identity;
}

export async function readIdentity(path: string, passphrase?: string): Promise<Identity> {
  const file = await readVersioned(path, identityFormat);
  const identity = identityOf(reveal(path, file, passphrase), file.certificate);
  const { publicKey } = identity.signer;
  const certified = attempt(() => rawKeyOf(new X509Certificate(file.certificate).publicKey));
  if (publicKey !== file.publicKey || publicKey !== certified) {
    throw unreadable(path, identityFormat.title, 'its keys and certificate do not belong together');
  }
  return identity;
}

/** Needs no passphrase. */
export async function readPublicKey(path: string): Promise<Hex> {
  return (await readVersioned(path, identityFormat)).publicKey;
}

/** Sets, changes or (with no `next`) removes the passphrase. */
export async function changePassphrase(
  path: string,
  current: string | undefined,
  next: string | undefined,
): Promise<void> {
  const file = await readVersioned(path, identityFormat);
  const secrets = protect(reveal(path, file, current), next);
  await shredAfter(path, () => writeVersioned(path, identityFormat, { ...file, secrets }));
}
