// Ed25519 cosignatures, as C2SP's tlog-cosignature defines them.
import { numberToBytesBE } from '@noble/curves/utils.js';
import { concatBytes, fromHex, type Hex, toBase64, utf8ToBytes } from '../../bytes.js';
import { typedName } from './key-types.js';
import { keyIdFor } from './log-key.js';
import { isKeyName } from './note.js';

const cosignatureType = 4;
const nameBytesMax = 255;

export interface Cosigner {
  name: string;
  publicKey: Hex;
}

export function isCosignerName(name: string): boolean {
  return isKeyName(name) && utf8ToBytes(name).length <= nameBytesMax;
}

function idOf({ name, publicKey }: Cosigner): Hex {
  return keyIdFor(concatBytes(typedName(name, cosignatureType), fromHex(publicKey)));
}

export function cosignerVkeyOf(cosigner: Cosigner): string {
  const key = concatBytes(Uint8Array.of(cosignatureType), fromHex(cosigner.publicKey));
  return `${cosigner.name}+${idOf(cosigner)}+${toBase64(key)}`;
}

/** It starts with "cosignature", and so like nothing else that the quorum key signs. */
export function cosignedMessageOf(text: string, seconds: number): Uint8Array {
  return utf8ToBytes(`cosignature/v1\ntime ${seconds}\n${text}`);
}

export function cosignatureLineOf(cosigner: Cosigner, seconds: number, signature: Hex): string {
  const id = fromHex(idOf(cosigner));
  const bytes = concatBytes(id, numberToBytesBE(seconds, 8), fromHex(signature));
  return `— ${cosigner.name} ${toBase64(bytes)}\n`;
}
