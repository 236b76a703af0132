// Signed notes and the checkpoints in them, as C2SP's signed-note and tlog-checkpoint define them.
import { sha256 } from '@noble/hashes/sha2.js';
import { fromCanonicalBase64, type Hex, toHex, utf8ToBytes } from '../../bytes.js';
import { QuorateError } from '../../errors.js';

export const keyIdBytes = 4;
const signatureLinesMax = 100;

export interface TreeHead {
  size: bigint;
  root: Hex;
}

export interface SignatureLine {
  name: string;
  keyId: Hex;
  signature: Uint8Array;
  /** As it was written, with its line break. */
  line: string;
}

export interface Checkpoint extends TreeHead {
  origin: string;
  /** All that comes before the empty line. */
  text: string;
  hasExtensions: boolean;
  lines: SignatureLine[];
}

export function malformed(reason: string): QuorateError {
  return new QuorateError('checkpoint-malformed', `The checkpoint is refused: ${reason}.`);
}

function isSignerName(name: string): boolean {
  return /^[^+\p{White_Space}]+$/u.test(name);
}

/** Stricter than a note is with a stranger's name, since a trusted key's is shown to people. */
export function isKeyName(name: string): boolean {
  return isSignerName(name) && !/[\p{Cc}\p{Cs}]/u.test(name);
}

/** Undefined unless it is a number below 2^64, without sign or leading zero. */
export function parseSize(text: string): bigint | undefined {
  const size = /^(0|[1-9]\d{0,19})$/.test(text) ? BigInt(text) : undefined;
  return size !== undefined && size < 2n ** 64n ? size : undefined;
}

export function parseHash(base64: string): Hex | undefined {
  const hash = fromCanonicalBase64(base64);
  return hash?.length === 32 ? toHex(hash) : undefined;
}

/** Names a log in the path of the monitoring route. */
export function originHashOf(origin: string): Hex {
  return toHex(sha256(utf8ToBytes(origin)));
}

function parseSignatureLine(line: string, index: number): SignatureLine {
  const [dash, name = '', encoded = '', ...surplus] = line.split(' ');
  const bytes = fromCanonicalBase64(encoded) ?? new Uint8Array();
  if (dash !== '—' || !isSignerName(name) || bytes.length <= keyIdBytes || surplus.length > 0) {
    throw malformed(`signature line ${index + 1} is not "— NAME BASE64"`);
  }
  const keyId = toHex(bytes.subarray(0, keyIdBytes));
  return { name, keyId, signature: bytes.subarray(keyIdBytes), line: `${line}\n` };
}

function splitNote(note: string): Pick<Checkpoint, 'text' | 'lines'> {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are what a note may not hold
  if (/[\x00-\x09\x0b-\x1f\p{Cs}]/u.test(note)) throw malformed('it holds a control character');
  const split = note.lastIndexOf('\n\n');
  const signatures = note.slice(split + 2);
  if (split < 0 || !signatures.endsWith('\n')) {
    throw malformed('an empty line and whole signature lines must follow its text');
  }
  const lines = signatures.slice(0, -1).split('\n');
  if (lines.length > signatureLinesMax) {
    throw malformed(`it has over ${signatureLinesMax} signature lines`);
  }
  return { text: note.slice(0, split + 1), lines: lines.map(parseSignatureLine) };
}

/**
 * Checks the form of a signed checkpoint, and none of its signatures.
 *
 * @throws QuorateError `checkpoint-malformed`.
 */
export function parseCheckpoint(note: string): Checkpoint {
  const { text, lines } = splitNote(note);
  const [origin, sizeLine = '', rootLine = '', ...extensions] = text.slice(0, -1).split('\n');
  const [size, root] = [parseSize(sizeLine), parseHash(rootLine)];
  if (!origin) throw malformed('its first line, the origin, is empty');
  if (size === undefined) throw malformed('its second line is not a size in decimal');
  if (root === undefined) throw malformed('its third line is not a hash of 32 bytes in base64');
  if (extensions.includes('')) throw malformed('its text holds an empty line');
  return { origin, size, root, text, hasExtensions: extensions.length > 0, lines };
}
