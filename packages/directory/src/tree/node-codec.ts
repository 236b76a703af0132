// A node is its label's length and bytes, its value, its two epochs and, for a leaf, its commitment.
import type { Children, TreeNode } from '@quorate/core/tree';

const at = { length: 0, label: 2, value: 34, firstEpoch: 66, lastEpoch: 72, commitment: 78 };
const epochBytes = 6;
const leafBytes = at.commitment + 32;
const leafLabelBits = 256;

function sizeOf(node: TreeNode | undefined): number {
  if (!node) return 0;
  return node.commitment ? leafBytes : at.commitment;
}

function writeNode(bytes: Buffer, start: number, node: TreeNode): void {
  bytes.writeUInt16BE(node.label.length, start + at.length);
  bytes.set(node.label.bytes, start + at.label);
  bytes.set(node.value, start + at.value);
  bytes.writeUIntBE(node.firstEpoch, start + at.firstEpoch, epochBytes);
  bytes.writeUIntBE(node.lastEpoch, start + at.lastEpoch, epochBytes);
  if (node.commitment) bytes.set(node.commitment, start + at.commitment);
}

/** A copy, so that a cached node does not keep the database's whole buffer alive. */
function hashAt(bytes: Buffer, start: number): Uint8Array {
  const hash = new Uint8Array(32);
  for (let index = 0; index < hash.length; index++) hash[index] = bytes[start + index] ?? 0;
  return hash;
}

function readNode(bytes: Buffer, start: number): TreeNode {
  const length = bytes.readUInt16BE(start + at.length);
  const label = { bytes: hashAt(bytes, start + at.label), length };
  const value = hashAt(bytes, start + at.value);
  const firstEpoch = bytes.readUIntBE(start + at.firstEpoch, epochBytes);
  const lastEpoch = bytes.readUIntBE(start + at.lastEpoch, epochBytes);
  if (length !== leafLabelBits) return { label, value, firstEpoch, lastEpoch };
  return { label, value, commitment: hashAt(bytes, start + at.commitment), firstEpoch, lastEpoch };
}

export function bufferOf(stored: Uint8Array): Buffer {
  if (Buffer.isBuffer(stored)) return stored;
  return Buffer.from(stored.buffer, stored.byteOffset, stored.length);
}

export function encodeNode(node: TreeNode): Uint8Array {
  const bytes = Buffer.alloc(sizeOf(node));
  writeNode(bytes, 0, node);
  return bytes;
}

export function decodeNode(stored: Uint8Array): TreeNode {
  return readNode(bufferOf(stored), 0);
}

/** The first byte is the size of the left child, which is 0 if there is none. */
export function encodeChildren([left, right]: Children): Uint8Array {
  const rightStart = 1 + sizeOf(left);
  // Every byte is written below, and a buffer of its own for each would take far longer.
  const bytes = Buffer.allocUnsafe(rightStart + sizeOf(right));
  bytes[0] = sizeOf(left);
  if (left) writeNode(bytes, 1, left);
  if (right) writeNode(bytes, rightStart, right);
  return bytes;
}

export function decodeChildren(stored: Uint8Array): Children {
  const bytes = bufferOf(stored);
  const rightStart = 1 + (bytes[0] ?? 0);
  return [
    rightStart > 1 ? readNode(bytes, 1) : undefined,
    bytes.length > rightStart ? readNode(bytes, rightStart) : undefined,
  ];
}
