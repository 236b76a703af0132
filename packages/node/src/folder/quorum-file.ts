import { isDeepStrictEqual } from 'node:util';
import { QuorateError } from '@quorate/core';
import {
  cardSchema,
  decisionSchema,
  field,
  genesisSchema,
  Lineage,
  thresholdOf,
} from '@quorate/protocol';
import { z } from 'zod';
import { verifyNatively } from '../keys.js';
import { documentOf, type Format, parseDocument, unreadable, writeDocument } from './documents.js';
import { parseJson, readTextFile } from './text.js';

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
type QuorumDocument = z.infer<typeof quorumSchema>;

const quorumFormat: Format<QuorumDocument> = {
  name: 'quorate-quorum',
  version: 1,
  title: 'quorum file',
  schema: quorumSchema,
};

/** The fields before `genesis` are a summary, for people and scripts. */
function bodyOf(lineage: Lineage): QuorumDocument {
  const { key, scheme, generation, members } = lineage.roster;
  return {
    id: lineage.quorum,
    publicKey: key?.publicKey ?? null,
    scheme,
    generation,
    threshold: thresholdOf(members.length),
    members,
    genesis: lineage.genesis,
    installs: [...lineage.installs],
  };
}

export function quorumDocumentOf(lineage: Lineage): object {
  return documentOf(quorumFormat, bodyOf(lineage));
}

export function writeQuorumFile(path: string, lineage: Lineage): Promise<void> {
  return writeDocument(path, quorumFormat, bodyOf(lineage));
}

export async function readQuorumFile(path: string): Promise<Lineage> {
  return parseQuorumDocument(parseJson(await readTextFile(path), path), path);
}

export function parseQuorumDocument(json: unknown, path: string): Lineage {
  const document = parseDocument(json, path, quorumFormat);
  let lineage: Lineage;
  try {
    lineage = new Lineage(document.genesis, document.installs, verifyNatively);
  } catch (error) {
    if (!(error instanceof QuorateError)) throw error;
    throw unreadable(path, quorumFormat.title, error.message.replace(/\.$/, ''));
  }
  if (isDeepStrictEqual(document, bodyOf(lineage))) return lineage;
  throw unreadable(path, quorumFormat.title, 'it was edited. Get an unchanged copy');
}
