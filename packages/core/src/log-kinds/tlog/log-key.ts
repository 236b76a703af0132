// A log's verifier keys, and the check of its signature lines.
import { sha256 } from '@noble/hashes/sha2.js';
import { fromCanonicalBase64, type Hex, toHex, utf8ToBytes } from '../../bytes.js';
import { QuorateError } from '../../errors.js';
import type { Verify } from '../../signatures.js';
import { type KeyType, keyTypes, type NamedKey } from './key-types.js';
import { type Checkpoint, isKeyName, keyIdBytes, malformed, type SignatureLine } from './note.js';

const rememberedMax = 4096;

/** A member meets each checkpoint in a request, a proposal, a lock and a decision. */
const verified = new Set<Hex>();

export interface LogKey extends NamedKey {
  vkey: string;
  id: Hex;
  type: KeyType;
}

export function keyIdFor(identified: Uint8Array): Hex {
  return toHex(sha256(identified).subarray(0, keyIdBytes));
}

function invalidKey(name: string, reason: string): QuorateError {
  const named = isKeyName(name) ? ` of ${name.slice(0, 100)}` : '';
  return new QuorateError('log-key-invalid', `The verifier key${named} is refused: ${reason}.`);
}

/**
 * Checks a key's form and its id. Whether it is a usable point is left to `checkIsUsable`.
 *
 * @throws QuorateError `log-key-invalid`.
 */
export function parseLogKey(vkey: string): LogKey {
  if (vkey.startsWith('PRIVATE+KEY+')) throw invalidKey('', 'this is the private key');
  const [, name = '', id = '', encoded = ''] = /^([^+]*)\+([\da-f]{8})\+(.*)$/.exec(vkey) ?? [];
  const bytes = fromCanonicalBase64(encoded);
  if (!isKeyName(name) || !bytes?.length) throw invalidKey(name, 'its form must be NAME+ID+KEY');

  const type = keyTypes[bytes[0] ?? 0];
  if (!type) {
    const known = Object.values(keyTypes).map((other) => other?.title);
    const reason = bytes[0] === 4 ? "it is a witness's key" : `its type is ${bytes[0]}`;
    throw invalidKey(name, `${reason}, and a log's is one of ${known.join(', ')}`);
  }
  const key = bytes.subarray(1);
  if (!type.isWellFormed(key)) throw invalidKey(name, `it holds no ${type.title} key`);
  if (keyIdFor(type.identified({ name, key })) !== id) {
    throw invalidKey(name, 'its id does not match the rest, so a part was mistyped');
  }
  return { vkey, name, id, key, type };
}

export function checkIsUsable({ name, key, type }: LogKey): void {
  if (!type.isUsable(key)) throw invalidKey(name, `it is not a usable ${type.title} key`);
}

export function checkKeyFits({ name, type }: LogKey, origin: string): void {
  const misfit = type.misfit?.(name, origin);
  if (misfit) throw invalidKey(name, misfit);
}

function isValid(
  key: LogKey,
  { signature, line }: SignatureLine,
  checkpoint: Checkpoint,
  verify: Verify,
): boolean {
  if (key.type.misfit?.(key.name, checkpoint.origin)) return false;
  if (!key.type.isSlow) return key.type.verifies(key, signature, checkpoint, verify);
  const claim = toHex(sha256(utf8ToBytes(`${key.vkey}\n${line}${checkpoint.text}`)));
  if (verified.has(claim)) return true;
  if (!key.type.verifies(key, signature, checkpoint, verify)) return false;
  if (verified.size >= rememberedMax) verified.clear();
  verified.add(claim);
  return true;
}

/** Anyone could add lines that no key signed, and the cosignature would cover them. */
function checkExtensions(treatments: KeyType['extensions'][]): void {
  if (treatments.includes('signed') && !treatments.includes('forbidden')) return;
  throw malformed("the log's signature does not cover its extension lines");
}

/**
 * The checkpoint with only the lines of these keys, each of which is valid. Of two lines by one
 * key, the first counts.
 *
 * @throws QuorateError `unauthorized`, or `checkpoint-malformed` for text that no key signed.
 */
export function verifiedNoteOf(checkpoint: Checkpoint, keys: LogKey[], verify: Verify): string {
  const signed = keys.flatMap((key) => {
    const line = checkpoint.lines.find(({ name, keyId }) => name === key.name && keyId === key.id);
    return line ? [{ key, line }] : [];
  });
  if (signed.length === 0) {
    const message = 'The checkpoint has no signature by a key that is trusted for its origin.';
    throw new QuorateError('unauthorized', message);
  }
  for (const { key, line } of signed) {
    if (isValid(key, line, checkpoint, verify)) continue;
    throw new QuorateError('unauthorized', `The signature of ${key.name} does not verify.`);
  }
  if (checkpoint.hasExtensions) checkExtensions(signed.map(({ key }) => key.type.extensions));
  return `${checkpoint.text}\n${signed.map(({ line }) => line.line).join('')}`;
}
