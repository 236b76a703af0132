// Encoders write what they are given, valid or not; decoders check sizes but verify nothing.
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { readElement, readLabel, writeElement, writeLabel } from '../audit-codec.js';
import { leafLabelBits, type NodeLabel } from '../label.js';
import { malformedProof } from '../message-reader.js';
import type { MembershipProof, NonMembershipProof, SiblingProof } from '../proofs.js';
import { bytesTag, Fields, numberTag } from './fields.js';

export function encodeMembershipProof({ label, value, path }: MembershipProof): Uint8Array {
  const writer = new BinaryWriter();
  writeLabel(writer, bytesTag(1), label);
  writer.uint32(bytesTag(2)).bytes(value);
  for (const { parent, sibling, side } of path) {
    writer.uint32(bytesTag(3)).fork();
    writeLabel(writer, bytesTag(1), parent);
    writeElement(writer, bytesTag(2), sibling);
    writer.uint32(numberTag(3)).uint32(side).join();
  }
  return writer.finish();
}

export function decodeMembershipProof(message: Uint8Array): MembershipProof {
  // The first two fields are those of an element.
  const { label, value } = readElement(message);
  const path = new Fields(message, 'a membership proof').repeated(3, decodeSibling);
  if (path.length > leafLabelBits) {
    throw malformedProof(`a path has ${path.length} steps, more than ${leafLabelBits}`);
  }
  return { label, value: new Uint8Array(value), path };
}

export function encodeNonMembershipProof(proof: NonMembershipProof): Uint8Array {
  const writer = new BinaryWriter();
  writeLabel(writer, bytesTag(1), proof.label);
  writeLabel(writer, bytesTag(2), proof.longestPrefix);
  for (const child of proof.children) writeElement(writer, bytesTag(3), child);
  return writer.uint32(bytesTag(4)).bytes(encodeMembershipProof(proof.prefixMembership)).finish();
}

export function decodeNonMembershipProof(message: Uint8Array): NonMembershipProof {
  const fields = new Fields(message, 'a non-membership proof');
  const [left, right, surplus] = fields.repeated(3, readElement);
  if (!left || !right || surplus) throw malformedProof('a prefix must have exactly two children');
  return {
    label: decodeLabel(fields.bytes(1, 'label')),
    longestPrefix: decodeLabel(fields.bytes(2, 'prefix')),
    children: [left, right],
    prefixMembership: decodeMembershipProof(fields.bytes(4, 'path to its prefix')),
  };
}

function decodeSibling(message: Uint8Array): SiblingProof {
  const fields = new Fields(message, 'a step of a path');
  const [sibling, surplus] = fields.repeated(2, readElement);
  if (!sibling || surplus) throw malformedProof('a step of a path must have exactly one sibling');
  const side = fields.number(3, 'side');
  if (side !== 0 && side !== 1) throw malformedProof(`a side is ${side}, not 0 or 1`);
  return { parent: decodeLabel(fields.bytes(1, 'label')), sibling, side };
}

function decodeLabel(message: Uint8Array): NodeLabel {
  const label = readLabel(message);
  if (label.length <= leafLabelBits) return label;
  throw malformedProof(`a label has ${label.length} bits, outside 0 to ${leafLabelBits}`);
}
