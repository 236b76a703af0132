import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { labelBytes, type NodeLabel } from './label.js';
import { fieldTag, MessageReader, malformedProof } from './message-reader.js';
import { type SingleAppendOnlyProof, sizeFault, type TreeElement } from './proofs.js';

// Fields are matched on number and wire type together, and the last of a repeated singular field
// wins, both as in akd's decoder. A known number with another wire type is thus an unknown field.
const insertedTag = fieldTag(1, WireType.LengthDelimited);
const unchangedTag = fieldTag(2, WireType.LengthDelimited);
const elementLabelTag = fieldTag(1, WireType.LengthDelimited);
const elementValueTag = fieldTag(2, WireType.LengthDelimited);
const labelBytesTag = fieldTag(1, WireType.LengthDelimited);
const labelLengthTag = fieldTag(2, WireType.Varint);

/** The shortest element that decodes: its value, a one-byte length, and nine bytes of framing. */
export const encodedElementBytesMin = 42;

export type ElementKind = keyof SingleAppendOnlyProof;

/** Writes what it is given, valid or not, so that tests can forge proofs. */
export function encodeAuditProof(proof: SingleAppendOnlyProof): Uint8Array {
  const writer = new BinaryWriter();
  for (const element of proof.inserted) writeElement(writer, insertedTag, element);
  for (const element of proof.unchanged) writeElement(writer, unchangedTag, element);
  return writer.finish();
}

/** Keeps an object per element, so it suits small proofs. It does not verify them. */
export function decodeAuditProof(blob: Uint8Array): SingleAppendOnlyProof {
  const proof: Record<ElementKind, TreeElement[]> = { inserted: [], unchanged: [] };
  forEachElement(blob, (kind, { label, value }) => {
    proof[kind].push({ label, value: new Uint8Array(value) });
  });
  return proof;
}

/** Decodes elements one at a time, in file order. Their values are views of the blob. */
export function forEachElement(
  blob: Uint8Array,
  visit: (kind: ElementKind, element: TreeElement) => void,
): void {
  const reader = new MessageReader(blob);
  while (!reader.done) {
    const field = readField(reader);
    if (field) visit(field.kind, field);
  }
}

/** Reads one field of a blob: an element, or nothing if the field is unknown. */
export function readField(
  reader: MessageReader,
): (TreeElement & { kind: ElementKind }) | undefined {
  const tag = reader.tag();
  if (tag === insertedTag) return { kind: 'inserted', ...readElement(reader.bytes()) };
  if (tag === unchangedTag) return { kind: 'unchanged', ...readElement(reader.bytes()) };
  reader.skip(tag);
  return undefined;
}

export function readElement(message: Uint8Array): TreeElement {
  const reader = new MessageReader(message);
  let label: NodeLabel | undefined;
  let value: Uint8Array | undefined;
  while (!reader.done) {
    const tag = reader.tag();
    if (tag === elementLabelTag) label = readLabel(reader.bytes());
    else if (tag === elementValueTag) value = reader.bytes();
    else reader.skip(tag);
  }
  if (!label) throw malformedProof('an element has no label');
  if (!value) throw malformedProof('an element has no value');
  const element = { label, value };
  const fault = sizeFault(element);
  if (fault) throw malformedProof(fault);
  return element;
}

export function readLabel(message: Uint8Array): NodeLabel {
  const reader = new MessageReader(message);
  let trimmed: Uint8Array | undefined;
  let length: number | undefined;
  while (!reader.done) {
    const tag = reader.tag();
    if (tag === labelBytesTag) trimmed = reader.bytes();
    else if (tag === labelLengthTag) length = reader.uint32();
    else reader.skip(tag);
  }
  if (!trimmed) throw malformedProof('a label has no bytes field');
  if (length === undefined) throw malformedProof('a label has no length');
  if (trimmed.length > labelBytes) {
    throw malformedProof(`a label takes ${trimmed.length} bytes, more than ${labelBytes}`);
  }
  const bytes = new Uint8Array(labelBytes);
  bytes.set(trimmed);
  return { bytes, length };
}

export function writeElement(
  writer: BinaryWriter,
  tag: number,
  { label, value }: TreeElement,
): void {
  writer.uint32(tag).fork();
  writeLabel(writer, elementLabelTag, label);
  writer.uint32(elementValueTag).bytes(value);
  writer.join();
}

export function writeLabel(writer: BinaryWriter, tag: number, label: NodeLabel): void {
  const trimmed = label.bytes.slice(0, label.bytes.findLastIndex((byte) => byte !== 0) + 1);
  writer.uint32(tag).fork();
  writer.uint32(labelBytesTag).bytes(trimmed);
  writer.uint32(labelLengthTag).uint32(label.length);
  writer.join();
}
