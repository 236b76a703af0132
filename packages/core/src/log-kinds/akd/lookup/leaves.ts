// Where a version of a name lies in the tree, and what its leaf commits to.
import { concatBytes } from '../../../bytes.js';
import {
  type AkdConfiguration,
  bigEndian,
  serializeLabel,
  type TreeHasher,
  treeHasher,
} from '../hashing.js';
import { labelBytes, leafLabel } from '../label.js';
import { VrfSecretKey } from './vrf.js';

/** Each version gets a fresh leaf when it is published, and a stale one when it is replaced. */
export type Freshness = 'fresh' | 'stale';

/** The directory's side: what only the holder of the VRF secret key can compute. */
export class LeafMaker {
  readonly #hasher: TreeHasher;
  readonly #vrf: VrfSecretKey;
  readonly #nonceKey: Uint8Array;

  constructor(configuration: AkdConfiguration, vrfSecret: Uint8Array) {
    this.#hasher = treeHasher(configuration);
    this.#vrf = new VrfSecretKey(vrfSecret);
    this.#nonceKey = this.#hasher.hash(vrfSecret);
  }

  /** The public key, which clients pin. */
  get vrfKey(): Uint8Array {
    return new Uint8Array(this.#vrf.publicKey);
  }

  /** For publishing, which needs no proof. */
  label(name: Uint8Array, freshness: Freshness, version: number): Uint8Array {
    return labelOf(this.#vrf.evaluate(vrfInput(this.#hasher, name, freshness, version)));
  }

  proveLabel(
    name: Uint8Array,
    freshness: Freshness,
    version: number,
  ): { label: Uint8Array; vrfProof: Uint8Array } {
    const { output, proof } = this.#vrf.prove(vrfInput(this.#hasher, name, freshness, version));
    return { label: labelOf(output), vrfProof: proof };
  }

  /** `label` is that of the version's fresh leaf. */
  nonce(label: Uint8Array, version: number, value: Uint8Array): Uint8Array {
    const covered = this.#hasher.nonceCoversValue ? [bigEndian(version, 8), sized(value)] : [];
    return this.#hasher.hash(this.#nonceKey, serializeLabel(leafLabel(label)), ...covered);
  }

  freshCommitment(label: Uint8Array, version: number, value: Uint8Array): Uint8Array {
    return commitTo(this.#hasher, value, this.nonce(label, version, value));
  }

  staleCommitment(): Uint8Array {
    return new Uint8Array(this.#hasher.staleCommitment);
  }
}

export function vrfInput(
  hasher: TreeHasher,
  name: Uint8Array,
  freshness: Freshness,
  version: number,
): Uint8Array {
  const flag = Uint8Array.of(freshness === 'fresh' ? 1 : 0);
  return hasher.hash(sized(name), flag, bigEndian(version, 8));
}

export function labelOf(vrfOutput: Uint8Array): Uint8Array {
  return vrfOutput.slice(0, labelBytes);
}

export function commitTo(hasher: TreeHasher, value: Uint8Array, nonce: Uint8Array): Uint8Array {
  return hasher.hash(sized(value), sized(nonce));
}

function sized(bytes: Uint8Array): Uint8Array {
  return concatBytes(bigEndian(bytes.length, 8), bytes);
}
