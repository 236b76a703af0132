import {
  copyEvidence,
  evidenceFormat,
  listEvidence,
  verifyEvidence,
} from '@quorate/client/evidence';
import { followQuorum } from '@quorate/client/ledger';
import { replaceFile } from '@quorate/host/files';
import { readVersioned } from '@quorate/host/formats';
import { type OriginOptions, trustedLineage, withOrigin } from '../quorum/origin.js';
import { print } from '../terminal/output.js';

export async function list(options: OriginOptions): Promise<void> {
  const pieces = await withOrigin(options, listEvidence);
  const lines = pieces.flatMap(({ id, kind, summary, seenAt }) => [
    `${id}  ${kind}  ${new Date(seenAt).toISOString()}`,
    `  ${summary}`,
  ]);
  print(options, pieces, pieces.length > 0 ? lines : ['No evidence.']);
}

export function exportEvidence(
  id: string,
  options: OriginOptions & { out: string },
): Promise<void> {
  return withOrigin(options, async (reader) => {
    const lineage = await trustedLineage(options);
    await followQuorum(reader, lineage);
    const files: string[] = [];
    const { kind, summary } = await copyEvidence(reader, id, lineage, async (suffix, content) => {
      await replaceFile(options.out + suffix, content);
      files.unshift(options.out + suffix);
    });
    print(options, { id, kind, summary, files }, [
      summary,
      `Checked, and wrote ${files.join(' and ')}.`,
    ]);
  });
}

export async function verify(file: string, options: OriginOptions): Promise<void> {
  const { evidence } = await readVersioned(file, evidenceFormat);
  const lineage = await trustedLineage(options);
  const { id, kind, culprit, summary, isConditional } = await verifyEvidence(
    evidence,
    lineage,
    async () => `${file}.proof`,
  );
  print(options, { valid: true, id, kind, culprit, summary, conditional: isConditional }, [
    `${isConditional ? 'Not proven by this file alone' : 'Proven'}: ${summary}`,
    `The key at fault: ${culprit}`,
  ]);
}
