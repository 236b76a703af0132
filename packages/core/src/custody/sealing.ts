// Single-shot HPKE (RFC 9180) in base mode: DHKEM(X25519, HKDF-SHA256), HKDF-SHA256 and
// ChaCha20-Poly1305. It is composed here because a dealer answers an accusation by revealing one
// ephemeral key, and HPKE libraries keep that key to themselves.
import { chacha20poly1305 } from '@noble/ciphers/chacha.js';
import { expand, extract } from '@noble/hashes/hkdf.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { concatBytes, equalBytes, fromHex, type Hex, toHex, utf8ToBytes } from '../bytes.js';
import { keyExchange } from '../curve.js';
import { attempt } from '../errors.js';

const keyBytes = 32;
const empty = new Uint8Array();
const version = utf8ToBytes('HPKE-v1');
const kemSuite = concatBytes(utf8ToBytes('KEM'), fromHex('0020'));
const hpkeSuite = concatBytes(utf8ToBytes('HPKE'), fromHex('002000010003'));

export function sealingKeyOf(secret: Uint8Array): Hex {
  return toHex(keyExchange().getPublicKey(secret));
}

/** A key of small order would make every sealed secret public, so nothing is sealed to one. */
export function isSealingKey(key: Hex): boolean {
  return (
    attempt(() => keyExchange().getSharedSecret(new Uint8Array(keyBytes), fromHex(key))) !==
    undefined
  );
}

/** `ephemeral` is 32 random bytes, used for this parcel alone. Throws for a key of small order. */
export function seal(
  plaintext: Uint8Array,
  recipientKey: Hex,
  info: Uint8Array,
  ephemeral: Uint8Array,
): Hex {
  const recipient = fromHex(recipientKey);
  const encapsulated = keyExchange().getPublicKey(ephemeral);
  const shared = keyExchange().getSharedSecret(ephemeral, recipient);
  const ciphertext = cipherFor(shared, encapsulated, recipient, info).encrypt(plaintext);
  return toHex(concatBytes(encapsulated, ciphertext));
}

export function unseal(parcel: Hex, secret: Uint8Array, info: Uint8Array): Uint8Array | undefined {
  return attempt(() => {
    const bytes = fromHex(parcel);
    const encapsulated = bytes.subarray(0, keyBytes);
    const shared = keyExchange().getSharedSecret(secret, encapsulated);
    const cipher = cipherFor(shared, encapsulated, keyExchange().getPublicKey(secret), info);
    return cipher.decrypt(bytes.subarray(keyBytes));
  });
}

/** Reads a parcel as its recipient would, given the sender's ephemeral key. */
export function unsealAsSender(
  parcel: Hex,
  recipientKey: Hex,
  info: Uint8Array,
  ephemeral: Uint8Array,
): Uint8Array | undefined {
  return attempt(() => {
    const bytes = fromHex(parcel);
    const encapsulated = bytes.subarray(0, keyBytes);
    if (!equalBytes(encapsulated, keyExchange().getPublicKey(ephemeral))) return undefined;
    const recipient = fromHex(recipientKey);
    const shared = keyExchange().getSharedSecret(ephemeral, recipient);
    return cipherFor(shared, encapsulated, recipient, info).decrypt(bytes.subarray(keyBytes));
  });
}

/** RFC 9180 sections 4.1 (ExtractAndExpand) and 5.1 (KeySchedule). */
function cipherFor(
  shared: Uint8Array,
  encapsulated: Uint8Array,
  recipient: Uint8Array,
  info: Uint8Array,
): ReturnType<typeof chacha20poly1305> {
  const kemKey = labeledExtract(kemSuite, empty, 'eae_prk', shared);
  const kemContext = concatBytes(encapsulated, recipient);
  const kemSecret = labeledExpand(kemSuite, kemKey, 'shared_secret', kemContext, 32);
  const context = concatBytes(
    Uint8Array.of(0),
    labeledExtract(hpkeSuite, empty, 'psk_id_hash', empty),
    labeledExtract(hpkeSuite, empty, 'info_hash', info),
  );
  const secret = labeledExtract(hpkeSuite, kemSecret, 'secret', empty);
  return chacha20poly1305(
    labeledExpand(hpkeSuite, secret, 'key', context, 32),
    labeledExpand(hpkeSuite, secret, 'base_nonce', context, 12),
  );
}

function labeledExtract(
  suite: Uint8Array,
  salt: Uint8Array,
  label: string,
  input: Uint8Array,
): Uint8Array {
  return extract(sha256, concatBytes(version, suite, utf8ToBytes(label), input), salt);
}

function labeledExpand(
  suite: Uint8Array,
  key: Uint8Array,
  label: string,
  info: Uint8Array,
  length: number,
): Uint8Array {
  const labeled = concatBytes(Uint8Array.of(0, length), version, suite, utf8ToBytes(label), info);
  return expand(sha256, key, labeled, length);
}
