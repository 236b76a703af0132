// Consistency proofs between two Merkle trees, as in RFC 6962, section 2.1.2.
import { sha256 } from '@noble/hashes/sha2.js';
import { fromHex, type Hex, toHex } from '../../bytes.js';
import { QuorateError } from '../../errors.js';
import type { TreeHead } from './note.js';

export const emptyTree: TreeHead = {
  size: 0n,
  root: 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855',
};

const nodePrefix = Uint8Array.of(1);

export function nodeHashOf(left: Uint8Array, right: Uint8Array): Uint8Array {
  return sha256.create().update(nodePrefix).update(left).update(right).digest();
}

function isOdd(number: bigint): boolean {
  return (number & 1n) === 1n;
}

/** For an old tree that is neither empty nor as large as the new one. */
function provesGrowth(old: TreeHead, next: TreeHead, proof: Hex[]): boolean {
  // A full old tree is a node of the new one, and its hash is left out of the proof.
  const isFull = (old.size & (old.size - 1n)) === 0n;
  const [first, ...path] = (isFull ? [old.root, ...proof] : proof).map(fromHex);
  if (!first || proof.length === 0) return false;

  let [oldIndex, nextIndex] = [old.size - 1n, next.size - 1n];
  const climb = (): void => {
    oldIndex >>= 1n;
    nextIndex >>= 1n;
  };
  while (isOdd(oldIndex)) climb();

  let [oldHash, nextHash] = [first, first];
  for (const sibling of path) {
    if (nextIndex === 0n) return false;
    if (isOdd(oldIndex) || oldIndex === nextIndex) {
      oldHash = nodeHashOf(sibling, oldHash);
      nextHash = nodeHashOf(sibling, nextHash);
      while (oldIndex !== 0n && !isOdd(oldIndex)) climb();
    } else {
      nextHash = nodeHashOf(nextHash, sibling);
    }
    climb();
  }
  return nextIndex === 0n && toHex(oldHash) === old.root && toHex(nextHash) === next.root;
}

function invalid(reason: string): QuorateError {
  return new QuorateError('proof-invalid', `The checkpoint is refused: ${reason}.`);
}

/** @throws QuorateError `proof-invalid` or `fork`, unless `next` holds `old` as its start. */
export function checkConsistency(old: TreeHead, next: TreeHead, proof: Hex[]): void {
  if (next.size < old.size) throw invalid(`its size is below ${old.size}`);
  if (next.size === 0n && next.root !== emptyTree.root) {
    throw invalid('its size is 0, and its root is not that of the empty tree');
  }
  if (next.size === old.size && next.root !== old.root) {
    const message = `A tree of size ${old.size} is cosigned already, with another root. The log has two histories.`;
    throw new QuorateError('fork', message);
  }
  if (old.size === 0n || old.size === next.size) {
    if (proof.length > 0) throw invalid(`from size ${old.size} to ${next.size} there is no proof`);
  } else if (!provesGrowth(old, next, proof)) {
    throw invalid(`the proof does not lead to it from the cosigned tree of size ${old.size}`);
  }
}
