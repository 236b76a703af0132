// The four kinds of key with which a log may sign its checkpoints.
import { p256, p384, p521 } from '@noble/curves/nist.js';
import { numberToBytesBE } from '@noble/curves/utils.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { ml_dsa44 } from '@noble/post-quantum/ml-dsa.js';
import { concatBytes, fromHex, toHex, utf8ToBytes } from '../../bytes.js';
import { attempt } from '../../errors.js';
import { isSigningKey, type Verify } from '../../signatures.js';
import type { Checkpoint } from './note.js';

export interface NamedKey {
  name: string;
  key: Uint8Array;
}

export interface KeyType {
  title: string;
  /** What its signature makes of a checkpoint's extension lines. */
  extensions: 'signed' | 'unsigned' | 'forbidden';
  /** Its verdicts take milliseconds, and are worth remembering. */
  isSlow: boolean;
  isWellFormed(key: Uint8Array): boolean;
  /** Slower: whether the key is a point that only its owner can sign for. */
  isUsable(key: Uint8Array): boolean;
  /** The key's id is the start of the hash of this. */
  identified(key: NamedKey): Uint8Array;
  /** Why this key cannot sign for that origin, if it cannot. */
  misfit?(name: string, origin: string): string | undefined;
  verifies(key: NamedKey, signature: Uint8Array, checkpoint: Checkpoint, verify: Verify): boolean;
}

const timeBytes = 8;
const shortTextBytesMax = 255;

/** Each with the DER that comes before an uncompressed point in a SubjectPublicKeyInfo. */
const ecdsaCurves = [
  { curve: p256, prefix: '3059301306072a8648ce3d020106082a8648ce3d030107034200' },
  { curve: p384, prefix: '3076301006072a8648ce3d020106052b81040022036200' },
  { curve: p521, prefix: '30819b301006072a8648ce3d020106052b8104002303818600' },
];

function ecdsaKeyIn(der: Uint8Array): { curve: typeof p256; point: Uint8Array } | undefined {
  const hex = toHex(der);
  const found = ecdsaCurves.find(({ prefix }) => hex.startsWith(prefix));
  const point = der.subarray((found?.prefix.length ?? 0) / 2);
  if (!found || point.length !== found.curve.lengths.publicKeyUncompressed) return undefined;
  return { curve: found.curve, point };
}

function verifiesEcdsa(der: Uint8Array, signature: Uint8Array, message: Uint8Array): boolean {
  const key = ecdsaKeyIn(der);
  // SHA-256 on every curve. Go's signers do not keep to the lower of a signature's two forms.
  const options = { prehash: false, lowS: false, format: 'der' } as const;
  return attempt(() => key?.curve.verify(signature, sha256(message), key.point, options)) === true;
}

export function typedName(name: string, type: number): Uint8Array {
  return concatBytes(utf8ToBytes(`${name}\n`), Uint8Array.of(type));
}

function withLength(text: string): Uint8Array {
  const bytes = utf8ToBytes(text);
  return concatBytes(Uint8Array.of(bytes.length), bytes);
}

function isShort(text: string): boolean {
  return utf8ToBytes(text).length <= shortTextBytesMax;
}

function sizeAndRootOf({ size, root }: Checkpoint): Uint8Array {
  return concatBytes(numberToBytesBE(size, 8), fromHex(root));
}

const ed25519: KeyType = {
  title: 'Ed25519',
  extensions: 'signed',
  isSlow: false,
  isWellFormed: (key) => key.length === 32,
  isUsable: (key) => isSigningKey(toHex(key)),
  identified: ({ name, key }) => concatBytes(typedName(name, 1), key),
  verifies: ({ key }, signature, { text }, verify) =>
    signature.length === 64 && verify(toHex(signature), utf8ToBytes(text), toHex(key)),
};

const ecdsa: KeyType = {
  title: 'ECDSA',
  extensions: 'signed',
  isSlow: true,
  isWellFormed: (der) => ecdsaKeyIn(der) !== undefined,
  isUsable(der) {
    const key = ecdsaKeyIn(der);
    return key?.curve.utils.isValidPublicKey(key.point) === true;
  },
  identified: ({ key }) => key,
  verifies: ({ key }, signature, { text }) => verifiesEcdsa(key, signature, utf8ToBytes(text)),
};

const rfc6962: KeyType = {
  ...ecdsa,
  title: 'RFC 6962',
  extensions: 'forbidden',
  identified: ({ name, key }) => concatBytes(typedName(name, 5), sha256(key)),
  misfit: (name, origin) =>
    name === origin ? undefined : 'such a key does not sign the origin, which must be its name',
  verifies({ key }, signature, checkpoint) {
    const der = signature.subarray(timeBytes + 4);
    // SHA-256 and ECDSA, as TLS numbers them, and the length of the rest.
    const header = Uint8Array.of(4, 3, der.length >> 8, der.length);
    if (toHex(signature.subarray(timeBytes, timeBytes + 4)) !== toHex(header)) return false;
    const time = signature.subarray(0, timeBytes);
    const treeHead = concatBytes(Uint8Array.of(0, 1), time, sizeAndRootOf(checkpoint));
    return verifiesEcdsa(key, der, treeHead);
  },
};

const mlDsa: KeyType = {
  title: 'ML-DSA-44',
  extensions: 'unsigned',
  isSlow: true,
  isWellFormed: (key) => key.length === ml_dsa44.lengths.publicKey,
  isUsable: () => true,
  identified: ({ name, key }) => concatBytes(typedName(name, 6), key),
  misfit: (name, origin) =>
    isShort(name) && isShort(origin)
      ? undefined
      : `its name and the origin may have at most ${shortTextBytesMax} bytes each`,
  verifies({ name, key }, signature, checkpoint) {
    const subtree = concatBytes(
      utf8ToBytes('subtree/v1\n\0'),
      withLength(name),
      signature.subarray(0, timeBytes),
      withLength(checkpoint.origin),
      numberToBytesBE(0, 8),
      sizeAndRootOf(checkpoint),
    );
    return attempt(() => ml_dsa44.verify(signature.subarray(timeBytes), subtree, key)) === true;
  },
};

/** By the first byte of a verifier key. */
export const keyTypes: Partial<Record<number, KeyType>> = {
  1: ed25519,
  2: ecdsa,
  5: rfc6962,
  6: mlDsa,
};
