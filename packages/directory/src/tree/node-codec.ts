// A node is its label's length and bytes, its value, its two epochs and, for a leaf, its commitment.
import type { Children, TreeNode } from '@quorate/core/tree';

const at = { length: 0, label: 2, value: 34, firstEpoch: 66, lastEpoch: 72, commitment: 78 };
const epochBytes = 6;
const leafBytes = at.commitment + 32;
const leafLabelBits = 256;

export function encodeNode(node: TreeNode): Uint8Array {
  const bytes = Buffer.alloc(node.commitment ? leafBytes : at.commitment);
  bytes.writeUInt16BE(node.label.length, at.length);
  bytes.set(node.label.bytes, at.label);
  bytes.set(node.value, at.value);
  bytes.writeUIntBE(node.firstEpoch, at.firstEpoch, epochBytes);
  bytes.writeUIntBE(node.lastEpoch, at.lastEpoch, epochBytes);
  if (node.commitment) bytes.set(node.commitment, at.commitment);
  return bytes;
}

/** Reads the node at the start of `stored`. */
export function decodeNode(stored: Uint8Array): TreeNode {
  const numbers = Buffer.from(stored.buffer, stored.byteOffset, stored.length);
  const length = numbers.readUInt16BE(at.length);
  const hashAt = (start: number): Uint8Array => new Uint8Array(stored.subarray(start, start + 32));
  return {
    label: { bytes: hashAt(at.label), length },
    value: hashAt(at.value),
    firstEpoch: numbers.readUIntBE(at.firstEpoch, epochBytes),
    lastEpoch: numbers.readUIntBE(at.lastEpoch, epochBytes),
    ...(length === leafLabelBits && { commitment: hashAt(at.commitment) }),
  };
}

/** The first byte is the size of the left child, which is 0 if there is none. */
export function encodeChildren([left, right]: Children): Uint8Array {
  const leftBytes = left ? encodeNode(left) : new Uint8Array();
  const rightBytes = right ? encodeNode(right) : new Uint8Array();
  return Buffer.concat([Uint8Array.of(leftBytes.length), leftBytes, rightBytes]);
}

export function decodeChildren(stored: Uint8Array): Children {
  const rightStart = 1 + (stored[0] ?? 0);
  return [
    rightStart > 1 ? decodeNode(stored.subarray(1)) : undefined,
    stored.length > rightStart ? decodeNode(stored.subarray(rightStart)) : undefined,
  ];
}
