import { equalBytes, toHex } from '../../bytes.js';

export const labelBytes = 32;
export const leafLabelBits = 256;

/** A position in the tree: the first `length` bits of `bytes`, top bit first. */
export interface NodeLabel {
  /** Always 32 bytes. */
  readonly bytes: Uint8Array;
  readonly length: number;
}

/** 0 is left and 1 is right. */
export type Side = 0 | 1;

export const rootLabel: NodeLabel = { bytes: new Uint8Array(labelBytes), length: 0 };

export function leafLabel(bytes: Uint8Array): NodeLabel {
  return { bytes, length: leafLabelBits };
}

/** The side that `label` takes below a node whose label has `depth` bits. */
export function sideAt(label: NodeLabel, depth: number): Side {
  const byte = label.bytes[depth >> 3] ?? 0;
  return byte & (0x80 >> (depth & 7)) ? 1 : 0;
}

export function commonPrefixLength(left: NodeLabel, right: NodeLabel): number {
  const shorter = Math.min(left.length, right.length);
  for (let index = 0; index * 8 < shorter; index++) {
    const difference = (left.bytes[index] ?? 0) ^ (right.bytes[index] ?? 0);
    if (difference !== 0) return Math.min(shorter, index * 8 + Math.clz32(difference) - 24);
  }
  return shorter;
}

/** A label counts as a prefix of itself. */
export function isPrefix(prefix: NodeLabel, label: NodeLabel): boolean {
  return commonPrefixLength(prefix, label) === prefix.length;
}

export function truncateLabel(label: NodeLabel, length: number): NodeLabel {
  const bytes = new Uint8Array(labelBytes);
  for (let index = 0; index * 8 < length; index++) {
    const bitsKept = Math.min(8, length - index * 8);
    bytes[index] = (label.bytes[index] ?? 0) & (0xff00 >> bitsKept);
  }
  return { bytes, length };
}

export function equalLabels(left: NodeLabel, right: NodeLabel): boolean {
  return left.length === right.length && equalBytes(left.bytes, right.bytes);
}

export function hasBitsPastLength(label: NodeLabel): boolean {
  return !equalLabels(label, truncateLabel(label, label.length));
}

/** For error messages: `a4/6` is the six bits 101001. */
export function describeLabel(label: NodeLabel): string {
  const significant = toHex(label.bytes).replace(/(00)+$/, '');
  const digits = Math.max(2, Math.ceil(label.length / 8) * 2);
  return `${significant.padEnd(digits, '0')}/${label.length}`;
}
