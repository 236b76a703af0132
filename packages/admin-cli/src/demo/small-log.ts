import { generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { nodeHashOf } from '@quorate/core/tlog';
import { sha256Of } from '@quorate/host/identity';

const ed25519Type = Buffer.of(1);

export interface Tree {
  size: number;
  root: Buffer;
  /** That it extends the tree before it. */
  proof: Buffer[];
}

function randomRoot(size: number): Buffer {
  if (size > 1) return Buffer.from(nodeHashOf(randomRoot(size / 2), randomRoot(size / 2)));
  return Buffer.from(sha256Of(Buffer.concat([Buffer.of(0), randomBytes(32)])), 'hex');
}

/** The size is a power of two. */
export function randomTree(size: number): Tree {
  return { size, root: randomRoot(size), proof: [] };
}

/** With as many entries again, the old root is the left half, and the right half is the proof. */
export function doubled({ size, root }: Tree): Tree {
  const added = randomRoot(size);
  return { size: 2 * size, root: Buffer.from(nodeHashOf(root, added)), proof: [added] };
}

/** The signing half of a transparency log, as C2SP has it. */
export class SmallLog {
  readonly origin: string;
  readonly vkey: string;
  readonly #keys = generateKeyPairSync('ed25519');
  readonly #keyId: Buffer;

  constructor(origin: string) {
    const rawKey = this.#keys.publicKey.export({ format: 'der', type: 'spki' }).subarray(-32);
    const typedKey = Buffer.concat([ed25519Type, rawKey]);
    const id = sha256Of(Buffer.concat([Buffer.from(`${origin}\n`), typedKey])).slice(0, 8);
    this.origin = origin;
    this.vkey = `${origin}+${id}+${typedKey.toString('base64')}`;
    this.#keyId = Buffer.from(id, 'hex');
  }

  checkpointText({ size, root }: Tree): string {
    return `${this.origin}\n${size}\n${root.toString('base64')}\n`;
  }

  /** The body of an add-checkpoint request. */
  request(oldSize: number, tree: Tree): Buffer {
    const text = this.checkpointText(tree);
    const signature = sign(null, Buffer.from(text), this.#keys.privateKey);
    const line = `— ${this.origin} ${Buffer.concat([this.#keyId, signature]).toString('base64')}\n`;
    const proof = tree.proof.map((hash) => `${hash.toString('base64')}\n`).join('');
    return Buffer.from(`old ${oldSize}\n${proof}\n${text}\n${line}`);
  }
}
