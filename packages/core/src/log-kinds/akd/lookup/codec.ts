// akd's LookupProof and HistoryProof. Fields are written in order of number, as akd writes them.
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { malformedProof } from '../message-reader.js';
import { bytesTag, Fields, numberTag } from './fields.js';
import {
  decodeMembershipProof,
  decodeNonMembershipProof,
  encodeMembershipProof,
  encodeNonMembershipProof,
} from './membership-codec.js';
import type {
  AbsenceProof,
  HistoryProof,
  LookupProof,
  PresenceProof,
  UpdateProof,
  VersionProof,
} from './proofs.js';
import { checkVrfProofSize } from './vrf.js';

export function encodeLookupProof(proof: LookupProof): Uint8Array {
  const writer = startVersion(proof);
  writePresence(writer, 6, proof.marker);
  writeAbsence(writer, 8, proof.freshness);
  return writer.uint32(bytesTag(10)).bytes(proof.nonce).finish();
}

export function decodeLookupProof(message: Uint8Array): LookupProof {
  const fields = new Fields(message, 'a lookup');
  return {
    ...readVersion(fields, 10),
    marker: readPresence(fields, 6, 'marker'),
    freshness: readAbsence(fields, 8, 'stale leaf'),
  };
}

export function encodeHistoryProof({
  updates,
  pastMarkers,
  futureMarkers,
}: HistoryProof): Uint8Array {
  const writer = new BinaryWriter();
  const write = (field: number, bytes: Uint8Array): void => {
    writer.uint32(bytesTag(field)).bytes(bytes);
  };
  for (const update of updates) write(1, encodeUpdate(update));
  for (const { vrfProof } of pastMarkers) write(2, vrfProof);
  for (const { membership } of pastMarkers) write(3, encodeMembershipProof(membership));
  for (const { vrfProof } of futureMarkers) write(4, vrfProof);
  for (const { nonMembership } of futureMarkers) write(5, encodeNonMembershipProof(nonMembership));
  return writer.finish();
}

export function decodeHistoryProof(message: Uint8Array): HistoryProof {
  const fields = new Fields(message, 'a history');
  const updates = fields.repeated(1, decodeUpdate);
  if (updates.length === 0) throw malformedProof('a history has no versions');
  const past = readMarkers(fields, 2, 'past', decodeMembershipProof);
  const future = readMarkers(fields, 4, 'future', decodeNonMembershipProof);
  return {
    updates,
    pastMarkers: past.map(([vrfProof, membership]) => ({ vrfProof, membership })),
    futureMarkers: future.map(([vrfProof, nonMembership]) => ({ vrfProof, nonMembership })),
  };
}

/** akd has no such message. This one holds the VRF proof as field 1 and the tree's as field 2. */
export function encodeAbsenceProof(proof: AbsenceProof): Uint8Array {
  const writer = new BinaryWriter();
  writeAbsence(writer, 1, proof);
  return writer.finish();
}

export function decodeAbsenceProof(message: Uint8Array): AbsenceProof {
  return readAbsence(new Fields(message, 'a proof of absence'), 1, 'version');
}

function encodeUpdate(update: UpdateProof): Uint8Array {
  const writer = startVersion(update);
  if (update.previous) writePresence(writer, 6, update.previous);
  return writer.uint32(bytesTag(8)).bytes(update.nonce).finish();
}

function decodeUpdate(message: Uint8Array): UpdateProof {
  const fields = new Fields(message, 'an update');
  const version = readVersion(fields, 8);
  if (!fields.has(6) && !fields.has(7)) return version;
  return { ...version, previous: readPresence(fields, 6, 'previous version') };
}

/** Lookups and updates share their first five fields. */
function startVersion({ epoch, value, version, existence }: VersionProof): BinaryWriter {
  const writer = new BinaryWriter();
  writer.uint32(numberTag(1)).uint64(epoch);
  writer.uint32(bytesTag(2)).bytes(value);
  writer.uint32(numberTag(3)).uint64(version);
  writePresence(writer, 4, existence);
  return writer;
}

function readVersion(fields: Fields, nonceField: number): VersionProof {
  return {
    epoch: fields.number(1, 'epoch'),
    value: fields.bytes(2, 'value'),
    version: fields.number(3, 'version'),
    existence: readPresence(fields, 4, 'version'),
    nonce: fields.bytes(nonceField, 'nonce'),
  };
}

// Everywhere below, `field` holds a VRF proof and the next field the tree's proof for that label.

function writePresence(writer: BinaryWriter, field: number, proof: PresenceProof): void {
  writer.uint32(bytesTag(field)).bytes(proof.vrfProof);
  writer.uint32(bytesTag(field + 1)).bytes(encodeMembershipProof(proof.membership));
}

function writeAbsence(writer: BinaryWriter, field: number, proof: AbsenceProof): void {
  writer.uint32(bytesTag(field)).bytes(proof.vrfProof);
  writer.uint32(bytesTag(field + 1)).bytes(encodeNonMembershipProof(proof.nonMembership));
}

function readPresence(fields: Fields, field: number, leaf: string): PresenceProof {
  return {
    vrfProof: decodeVrfProof(fields.bytes(field, `VRF proof of its ${leaf}`)),
    membership: decodeMembershipProof(fields.bytes(field + 1, `path to its ${leaf}`)),
  };
}

function readAbsence(fields: Fields, field: number, leaf: string): AbsenceProof {
  return {
    vrfProof: decodeVrfProof(fields.bytes(field, `VRF proof of its ${leaf}`)),
    nonMembership: decodeNonMembershipProof(
      fields.bytes(field + 1, `non-membership proof of its ${leaf}`),
    ),
  };
}

function readMarkers<T>(
  fields: Fields,
  field: number,
  kind: string,
  decode: (bytes: Uint8Array) => T,
): [Uint8Array, T][] {
  const vrfProofs = fields.repeated(field, decodeVrfProof);
  const treeProofs = fields.repeated(field + 1, decode);
  if (vrfProofs.length !== treeProofs.length) {
    throw malformedProof(
      `the ${kind} markers have ${vrfProofs.length} VRF proofs but ${treeProofs.length} paths`,
    );
  }
  return treeProofs.map((treeProof, index) => [vrfProofs[index] as Uint8Array, treeProof]);
}

function decodeVrfProof(bytes: Uint8Array): Uint8Array {
  checkVrfProofSize(bytes);
  return bytes;
}
