// A transparency log for tests, written from the C2SP specifications. It shares no code with the
// product, so that each checks the other.
import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  sign,
  verify,
} from 'node:crypto';
import { ml_dsa44 } from '@noble/post-quantum/ml-dsa.js';

export interface TestLogOptions {
  type?: 'ed25519' | 'ecdsa' | 'rfc6962' | 'ml-dsa';
  /** For `ecdsa` and `rfc6962`, whose keys are random. */
  curve?: 'P-256' | 'P-384' | 'P-521';
  /** The key's name; by default the origin. */
  name?: string;
  /** What an Ed25519 or ML-DSA key is derived from; by default the origin. */
  seed?: string;
}

type Part = string | Uint8Array;

const joined = (...parts: Part[]) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const sha256 = (...parts: Part[]) =>
  createHash('sha256')
    .update(joined(...parts))
    .digest();
const withLength = (text: string) => joined(Buffer.of(Buffer.byteLength(text)), text);

function u64(value: number | string): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(BigInt(value));
  return bytes;
}

const pkcs8Ed25519 = Buffer.from('302e020100300506032b657004220420', 'hex');
/** The time in a log's own signatures, which a witness does not judge. */
const signingSeconds = 1_700_000_000;

interface LogKey {
  /** The type byte and the public key. */
  typed: Buffer;
  id: Buffer;
  sign(text: string): Uint8Array;
}

const idOf = (name: string, typed: Buffer) => sha256(name, '\n', typed).subarray(0, 4);

function headOf(text: string) {
  const [origin, size, root] = text.split('\n') as [string, string, string];
  return { origin, size: u64(size), root: Buffer.from(root, 'base64') };
}

function ed25519Key(name: string, seed: Buffer): LogKey {
  const secret = createPrivateKey({
    key: joined(pkcs8Ed25519, seed),
    format: 'der',
    type: 'pkcs8',
  });
  const raw = createPublicKey(secret).export({ format: 'der', type: 'spki' }).subarray(-32);
  const typed = joined(Buffer.of(1), raw);
  return { typed, id: idOf(name, typed), sign: (text) => sign(null, Buffer.from(text), secret) };
}

function ecdsaPair(namedCurve: string) {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve });
  return { privateKey, der: publicKey.export({ format: 'der', type: 'spki' }) };
}

function ecdsaKey(curve: string): LogKey {
  const { privateKey, der } = ecdsaPair(curve);
  return {
    typed: joined(Buffer.of(2), der),
    id: sha256(der).subarray(0, 4),
    sign: (text) => sign('sha256', Buffer.from(text), privateKey),
  };
}

function rfc6962Key(name: string, curve: string): LogKey {
  const { privateKey, der } = ecdsaPair(curve);
  return {
    typed: joined(Buffer.of(5), der),
    id: idOf(name, joined(Buffer.of(5), sha256(der))),
    sign(text) {
      const { size, root } = headOf(text);
      const time = u64(signingSeconds * 1000);
      const signature = sign('sha256', joined(Buffer.of(0, 1), time, size, root), privateKey);
      return joined(time, Buffer.of(4, 3, 0, signature.length), signature);
    },
  };
}

function mlDsaKey(name: string, seed: Buffer): LogKey {
  const { secretKey, publicKey } = ml_dsa44.keygen(seed);
  const typed = joined(Buffer.of(6), publicKey);
  return {
    typed,
    id: idOf(name, typed),
    sign(text) {
      const { origin, size, root } = headOf(text);
      const time = u64(signingSeconds);
      const signer = joined('subtree/v1\n\0', withLength(name), time);
      const message = joined(signer, withLength(origin), u64(0), size, root);
      return joined(time, ml_dsa44.sign(message, secretKey, { extraEntropy: false }));
    },
  };
}

function keyFor(name: string, seed: string, { type = 'ed25519', curve = 'P-256' }: TestLogOptions) {
  if (type === 'ecdsa') return ecdsaKey(curve);
  if (type === 'rfc6962') return rfc6962Key(name, curve);
  return (type === 'ml-dsa' ? mlDsaKey : ed25519Key)(name, sha256(seed));
}

/** The largest power of two below the count. */
function splitOf(count: number): number {
  let split = 1;
  while (split * 2 < count) split *= 2;
  return split;
}

export class TestLog {
  readonly origin: string;
  /** The SHA-256 of the origin, in hex. */
  readonly originHash: string;
  readonly #name: string;
  #key: LogKey;
  #leaves: Buffer[] = [];
  /** The hashes of full subtrees, which no later leaf changes. */
  readonly #subtrees = new Map<string, Buffer>();

  constructor(origin: string, options: TestLogOptions = {}) {
    this.origin = origin;
    this.originHash = sha256(origin).toString('hex');
    this.#name = options.name ?? origin;
    this.#key = keyFor(this.#name, options.seed ?? origin, options);
  }

  get vkey(): string {
    return `${this.#name}+${this.#key.id.toString('hex')}+${this.#key.typed.toString('base64')}`;
  }

  get size(): number {
    return this.#leaves.length;
  }

  /** Forks that append under different tags diverge. */
  append(count = 1, tag = ''): this {
    for (let added = 0; added < count; added++) {
      this.#leaves.push(sha256(`\0${this.origin} ${this.size} ${tag}`));
    }
    return this;
  }

  /** A log with the same key and a copy of the leaves. */
  fork(): TestLog {
    const fork = new TestLog(this.origin, { name: this.#name });
    fork.#key = this.#key;
    fork.#leaves = [...this.#leaves];
    return fork;
  }

  rootAt(size: number): string {
    return (size === 0 ? sha256() : this.#hash(0, size)).toString('hex');
  }

  proof(oldSize: number, newSize = this.size): string[] {
    if (oldSize === 0 || oldSize >= newSize) return [];
    return this.#subproof(oldSize, 0, newSize, true).map((hash) => hash.toString('hex'));
  }

  /** The signed checkpoint. Extension lines come without their newline. */
  note(size = this.size, extensions: string[] = []): string {
    const lines = [this.origin, size, base64Of(this.rootAt(size)), ...extensions];
    const text = `${lines.join('\n')}\n`;
    return `${text}\n${this.sign(text)}`;
  }

  /** One signature line, with its newline. */
  sign(text: string): string {
    return `— ${this.#name} ${joined(this.#key.id, this.#key.sign(text)).toString('base64')}\n`;
  }

  /** The body of an add-checkpoint request. */
  request(oldSize: number, newSize = this.size): string {
    const proof = this.proof(oldSize, newSize).map((hash) => `${base64Of(hash)}\n`);
    return `old ${oldSize}\n${proof.join('')}\n${this.note(newSize)}`;
  }

  #hash(start: number, end: number): Buffer {
    if (end > this.size) throw new Error(`The log has ${this.size} leaves, not ${end}`);
    if (end - start === 1) return this.#leaves[start] as Buffer;
    const known = this.#subtrees.get(`${start}-${end}`);
    if (known) return known;
    const split = splitOf(end - start);
    const hash = sha256('\x01', this.#hash(start, start + split), this.#hash(start + split, end));
    if (split * 2 === end - start) this.#subtrees.set(`${start}-${end}`, hash);
    return hash;
  }

  #subproof(oldSize: number, start: number, end: number, whole: boolean): Buffer[] {
    if (oldSize === end) return whole ? [] : [this.#hash(start, end)];
    const middle = start + splitOf(end - start);
    return oldSize <= middle
      ? [...this.#subproof(oldSize, start, middle, whole), this.#hash(middle, end)]
      : [...this.#subproof(oldSize, middle, end, false), this.#hash(start, middle)];
  }
}

function base64Of(hex: string): string {
  return Buffer.from(hex, 'hex').toString('base64');
}

/**
 * The time in seconds, if the line is that witness's Ed25519 cosignature. `noteText` is a
 * checkpoint's text, or the whole note.
 */
export function verifyCosignature(
  witnessVkey: string,
  noteText: string,
  line: string,
): number | undefined {
  const [, name = '', id, key = ''] = /^([^+]+)\+([^+]+)\+(.+)$/.exec(witnessVkey) ?? [];
  const typed = Buffer.from(key, 'base64');
  if (typed.length !== 33 || typed[0] !== 4 || idOf(name, typed).toString('hex') !== id) {
    throw new Error(`Not the verifier key of an Ed25519 cosigner: ${witnessVkey}`);
  }
  const [, signer, encoded = ''] = /^— (\S+) (\S+)\n?$/.exec(line) ?? [];
  const bytes = Buffer.from(encoded, 'base64');
  if (signer !== name || bytes.length !== 76 || bytes.toString('base64') !== encoded) return;
  if (bytes.toString('hex', 0, 4) !== id) return;
  const seconds = bytes.readBigUInt64BE(4);
  const textEnd = noteText.lastIndexOf('\n\n');
  const text = textEnd < 0 ? noteText : noteText.slice(0, textEnd + 1);
  const jwk = { kty: 'OKP', crv: 'Ed25519', x: typed.toString('base64url', 1) };
  const valid = verify(
    null,
    Buffer.from(`cosignature/v1\ntime ${seconds}\n${text}`),
    createPublicKey({ key: jwk, format: 'jwk' }),
    bytes.subarray(12),
  );
  return valid && seconds > 0n ? Number(seconds) : undefined;
}

/** A list in the witness network's format. */
export function logListOf(logs: readonly { vkey: string; origin: string }[]): string {
  const entries = logs.map(({ vkey, origin }) => {
    const originLine = vkey.startsWith(`${origin}+`) ? '' : `origin ${origin}\n`;
    return `\nvkey ${vkey}\n${originLine}qpd 86400\ncontact ops@example.org\n`;
  });
  return `logs/v0\n${entries.join('')}`;
}

/** `url` is the witness's submission prefix, such as a node's base URL. */
export async function addCheckpoint(url: string, body: string | Uint8Array<ArrayBuffer>) {
  const response = await fetch(`${url.replace(/\/$/, '')}/add-checkpoint`, {
    method: 'POST',
    // As bytes, so that it has no content type, like the requests of real logs.
    body: typeof body === 'string' ? new TextEncoder().encode(body) : body,
  });
  const contentType = response.headers.get('content-type');
  return { status: response.status, text: await response.text(), contentType };
}
