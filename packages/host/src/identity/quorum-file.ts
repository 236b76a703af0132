import { isDeepStrictEqual } from 'node:util';
import { QuorateError } from '@quorate/core';
import {
  cardSchema,
  decisionSchema,
  field,
  genesisSchema,
  Lineage,
  newestVersion,
  rulesVersionOf,
  thresholdOf,
} from '@quorate/protocol';
import { z } from 'zod';
import { parseJson, readTextFile } from '../files/text.js';
import {
  type Format,
  parseVersioned,
  unreadable,
  versionedJsonOf,
  writeVersioned,
} from '../formats/versioned-file.js';
import { verifyNatively } from './ed25519.js';

const quorumSchema = z.strictObject({
  id: field.hex32,
  publicKey: field.hex32.nullable(),
  scheme: z.string(),
  generation: field.count,
  threshold: field.count,
  members: field.perMember(cardSchema),
  genesis: genesisSchema,
  installs: z.array(decisionSchema),
});
type QuorumFile = z.infer<typeof quorumSchema>;

const quorumFormat: Format<QuorumFile> = {
  name: 'quorate-quorum',
  version: newestVersion,
  versionOf: ({ genesis }) => rulesVersionOf(genesis),
  title: 'quorum file',
  schema: quorumSchema,
};

/** The first fields of a quorum file, which are for people and scripts. */
export function summaryOf({ quorum, roster }: Lineage): Omit<QuorumFile, 'genesis' | 'installs'> {
  const { key, scheme, generation, members } = roster;
  const threshold = thresholdOf(members.length);
  return { id: quorum, publicKey: key?.publicKey ?? null, scheme, generation, threshold, members };
}

function bodyOf(lineage: Lineage): QuorumFile {
  return { ...summaryOf(lineage), genesis: lineage.genesis, installs: [...lineage.installs] };
}

export function quorumJsonOf(lineage: Lineage): object {
  return versionedJsonOf(quorumFormat, bodyOf(lineage));
}

export function writeQuorumFile(path: string, lineage: Lineage): Promise<void> {
  return writeVersioned(path, quorumFormat, bodyOf(lineage));
}

export async function readQuorumFile(path: string): Promise<Lineage> {
  return parseQuorumJson(parseJson(await readTextFile(path), path), path);
}

export function parseQuorumJson(json: unknown, path: string): Lineage {
  const file = parseVersioned(json, path, quorumFormat);
  let lineage: Lineage;
  try {
    lineage = new Lineage(file.genesis, file.installs, verifyNatively);
  } catch (error) {
    if (!(error instanceof QuorateError) || error.code === 'version-unsupported') throw error;
    throw unreadable(path, quorumFormat.title, error.message.replace(/\.$/, ''));
  }
  if (isDeepStrictEqual(file, bodyOf(lineage))) return lineage;
  throw unreadable(path, quorumFormat.title, 'it was edited. Get an unchanged copy');
}
