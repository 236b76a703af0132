// Reading evidence from a node or a mirror, and checking it, outside any node.
import { createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { logKindOf, QuorateError } from '@quorate/core';
import { chunksOf, withProofFile } from '@quorate/host/files';
import { parseVersioned, versionedTextOf } from '@quorate/host/formats';
import { verifyNatively } from '@quorate/host/identity';
import { reasonOf } from '@quorate/host/system';
import { field, type Lineage } from '@quorate/protocol';
import {
  checkEvidence,
  type Evidence,
  type EvidenceSummary,
  type Finding,
  unproven,
} from '@quorate/protocol/evidence';
import { z } from 'zod';
import { type Reader, readJson, requireOpen } from '../documents/readers.js';
import { checkInvalidProof, evidenceFormat, seenAtSchema } from './evidence-file.js';

const listSchema = z.object({
  evidence: z.array(
    z.object({
      id: field.hex32,
      kind: field.plainText(64),
      summary: field.plainText(1024),
      seenAt: seenAtSchema,
    }),
  ),
});

export async function listEvidence(reader: Reader): Promise<EvidenceSummary[]> {
  const list = listSchema.safeParse(await readJson(reader, 'evidence'));
  if (list.success) return list.data.evidence;
  throw new QuorateError('message-malformed', `${reader.name} gave a malformed list of evidence.`);
}

/** `proofFile` is asked for only if the evidence rests on a proof. */
export async function verifyEvidence(
  evidence: Evidence,
  lineage: Lineage,
  proofFile: (bytes: number) => Promise<string>,
): Promise<Finding> {
  const finding = checkEvidence(evidence, lineage, verifyNatively);
  const { invalidProof } = finding;
  if (!invalidProof) return finding;
  const path = await proofFile(invalidProof.proofBytes);
  const { log, step } = invalidProof;
  await checkInvalidProof(invalidProof, path, () =>
    withProofFile(path, (source) => logKindOf(log).verifyStep(step, source)),
  );
  return finding;
}

async function download(stream: Readable, path: string, bytesMax: number): Promise<string> {
  async function* bounded(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    let bytes = 0;
    for await (const chunk of chunks) {
      bytes += chunk.length;
      if (bytes > bytesMax) throw new Error('it is longer than the publisher signed for');
      yield chunk;
    }
  }
  await pipeline(stream, bounded, createWriteStream(path)).catch((error: unknown) => {
    throw new QuorateError(
      'proof-unavailable',
      `The proof could not be fetched: ${reasonOf(error)}.`,
    );
  });
  return path;
}

/** Checks one piece, and only then hands it to `write`: its proof as ".proof", and itself as "". */
export async function copyEvidence(
  source: Reader,
  id: string,
  lineage: Lineage,
  write: (suffix: '' | '.proof', content: Readable) => Promise<void>,
): Promise<EvidenceSummary> {
  const path = `evidence/${id}`;
  const { evidence, seenAt } = parseVersioned(await readJson(source, path), path, evidenceFormat);
  const scratch = await mkdtemp(join(tmpdir(), 'quorate-evidence-'));
  const proof = join(scratch, 'proof');
  try {
    const fetchProof = async (bytes: number): Promise<string> =>
      download(await requireOpen(source, `${path}.proof`), proof, bytes);
    const finding = await verifyEvidence(evidence, lineage, fetchProof);
    if (finding.id !== id) throw unproven('it is filed under the id of another');
    if (finding.invalidProof) await write('.proof', chunksOf(proof));
    await write('', chunksOf(Buffer.from(versionedTextOf(evidenceFormat, { evidence, seenAt }))));
    return { id, kind: finding.kind, summary: finding.summary, seenAt };
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
