import { blake3 } from '@noble/hashes/blake3.js';
import { concatBytes, utf8ToBytes } from '../../bytes.js';
import { labelBytes, type NodeLabel, rootLabel } from './label.js';
import { hashBytes, type TreeElement } from './proofs.js';

/** Which of akd's two ways of hashing a log uses. Plain JSON, so the ledger can store it. */
export type AkdConfiguration =
  { name: 'whatsapp_v1' } | { name: 'experimental'; domainLabel: string };

export interface AkdLog {
  kind: 'akd';
  configuration: AkdConfiguration;
}

/** Everything in which the configurations differ. */
export interface TreeHasher {
  /** Stands in for a child that the root lacks. */
  readonly none: TreeElement;
  readonly emptyRootValue: Uint8Array;
  /** What the leaf that retires a version commits to. */
  readonly staleCommitment: Uint8Array;
  /** Whether a commitment's nonce depends on the version and the value, besides the label. */
  readonly nonceCoversValue: boolean;
  hash(...parts: Uint8Array[]): Uint8Array;
  leafValue(commitment: Uint8Array, epoch: number): Uint8Array;
  /** What a node puts into the hash of its parent. */
  partOf(node: TreeElement): Uint8Array;
  joinParts(left: Uint8Array, right: Uint8Array): Uint8Array;
  /** The hash that a log publishes for a root with this value. */
  rootHash(rootValue: Uint8Array): Uint8Array;
}

export function treeHasher(configuration: AkdConfiguration): TreeHasher {
  switch (configuration.name) {
    case 'whatsapp_v1':
      return whatsAppHasher();
    case 'experimental':
      return experimentalHasher(configuration.domainLabel);
  }
}

/** The root hash at epoch 0. */
export function emptyRootHash(configuration: AkdConfiguration): Uint8Array {
  const hasher = treeHasher(configuration);
  return hasher.rootHash(hasher.emptyRootValue);
}

/** The value that a membership proof shows for a leaf inserted at `epoch`. */
export function leafValue(
  configuration: AkdConfiguration,
  commitment: Uint8Array,
  epoch: number,
): Uint8Array {
  return treeHasher(configuration).leafValue(commitment, epoch);
}

/** The value of a node with these children. Only the root may lack any. */
export function parentValue(
  hasher: TreeHasher,
  left: TreeElement | undefined,
  right: TreeElement | undefined,
): Uint8Array {
  if (!left && !right) return hasher.emptyRootValue;
  return hasher.joinParts(hasher.partOf(left ?? hasher.none), hasher.partOf(right ?? hasher.none));
}

function whatsAppHasher(): TreeHasher {
  const hashLabelled = (value: Uint8Array, label: NodeLabel): Uint8Array =>
    blake3(concatBytes(value, blake3(serializeLabel(label))));
  const emptyRootValue = blake3(Uint8Array.of(0));
  const noneLabel = { bytes: new Uint8Array(labelBytes).fill(1), length: 0 };
  return {
    none: { label: noneLabel, value: hashLabelled(emptyRootValue, noneLabel) },
    emptyRootValue,
    staleCommitment: emptyRootValue,
    nonceCoversValue: true,
    hash: (...parts) => blake3(concatBytes(...parts)),
    leafValue: (commitment, epoch) => blake3(concatBytes(commitment, bigEndian(epoch, 8))),
    partOf: ({ value, label }) => hashLabelled(value, label),
    joinParts: (left, right) => blake3(concatBytes(left, right)),
    rootHash: (rootValue) => hashLabelled(rootValue, rootLabel),
  };
}

function experimentalHasher(domainLabel: string): TreeHasher {
  const domain = utf8ToBytes(domainLabel);
  const hash = (...parts: Uint8Array[]): Uint8Array => blake3(concatBytes(domain, ...parts));
  const noneLabel = { bytes: new Uint8Array(labelBytes).fill(1, 0, 1), length: 0 };
  return {
    none: { label: noneLabel, value: new Uint8Array(hashBytes) },
    emptyRootValue: new Uint8Array(hashBytes),
    staleCommitment: new Uint8Array(hashBytes),
    nonceCoversValue: false,
    hash,
    leafValue: (commitment, epoch) => hash(commitment, bigEndian(epoch, 8)),
    partOf: ({ value, label }) => concatBytes(value, serializeLabel(label)),
    joinParts: hash,
    rootHash: (rootValue) => new Uint8Array(rootValue),
  };
}

export function serializeLabel({ length, bytes }: NodeLabel): Uint8Array {
  const serialized = new Uint8Array(4 + bytes.length);
  for (let index = 0; index < 4; index++) serialized[index] = length >>> (24 - 8 * index);
  serialized.set(bytes, 4);
  return serialized;
}

/** Divides rather than shifts, because shifts stop at 32 bits and epochs do not. */
export function bigEndian(value: number, width: number): Uint8Array {
  const bytes = new Uint8Array(width);
  let rest = value;
  for (let index = width - 1; index >= 0; index--) {
    bytes[index] = rest % 256;
    rest = Math.floor(rest / 256);
  }
  return bytes;
}
