// A second copy of the member's votes, outside Level. A store whose last writes were cut off looks
// whole, and only this file can tell that it is not, and what the member had promised.
import { createHash } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { QuorateError } from '@quorate/core';
import { field, votingSchema } from '@quorate/protocol';
import { z } from 'zod';
import { documentOf, type Format, parseDocument } from '../folder/documents.js';
import { replaceFile } from '../folder/files.js';
import { parseJson, readTextFile } from '../folder/text.js';
import { codeOf } from '../system-errors.js';

/** Padding keeps the file's size, so that a sync need not write the file system's records too. */
const pageBytes = 4096;

/** Each write to Level holds one as well. */
export const markSchema = z.strictObject({
  /** The node's key and the quorum's id. */
  owner: z.string(),
  writes: field.count,
  /** The greatest height that the ledger has had. */
  reached: field.count,
});
export type Mark = z.infer<typeof markSchema>;

const copySchema = z.strictObject({
  mark: markSchema,
  voting: votingSchema,
  /** If Level was opened again since, an earlier release may have voted without writing here. */
  opening: z.string().optional(),
});
export type VoteCopy = z.infer<typeof copySchema>;

const voteFormat: Format<VoteCopy> = {
  name: 'quorate-votes',
  version: 1,
  title: 'vote file',
  schema: copySchema,
};

function checksumOf(document: object): string {
  return createHash('sha256').update(JSON.stringify(document)).digest('hex');
}

function textOf(copy: VoteCopy, lengthMin: number): string {
  const document = documentOf(voteFormat, copy);
  const text = `${JSON.stringify({ ...document, checksum: checksumOf(document) })}\n`;
  return text + ' '.repeat(paddingOf(Buffer.byteLength(text), lengthMin));
}

function paddingOf(bytes: number, bytesMin: number): number {
  return Math.max(Math.ceil(bytes / pageBytes) * pageBytes, bytesMin) - bytes;
}

/** The checksum comes first, so that a flipped bit is not taken for a newer version. */
export async function readVoteFile(path: string): Promise<VoteCopy | 'missing' | 'damaged'> {
  try {
    const { checksum, ...document } = Object(parseJson(await readTextFile(path), path));
    if (checksum !== checksumOf(document)) return 'damaged';
    return parseDocument(document, path, voteFormat);
  } catch (error) {
    if (!(error instanceof QuorateError) || error.code === 'version-unsupported') throw error;
    const cause = codeOf(error.cause);
    if (cause === 'ENOENT') return 'missing';
    if (cause === undefined || cause === 'EIO') return 'damaged';
    throw error;
  }
}

/** It is written after Level, and in place, which saves each vote a rename and a second sync. */
export class VoteFile {
  readonly #file: FileHandle;
  #bytes: number;

  private constructor(file: FileHandle, bytes: number) {
    this.#file = file;
    this.#bytes = bytes;
  }

  static async create(path: string, copy: VoteCopy): Promise<VoteFile> {
    const text = textOf(copy, 0);
    await replaceFile(path, text);
    return new VoteFile(await open(path, 'r+'), Buffer.byteLength(text));
  }

  async write(copy: VoteCopy): Promise<void> {
    const bytes = Buffer.from(textOf(copy, this.#bytes));
    this.#bytes = bytes.length;
    for (let at = 0; at < bytes.length; ) {
      at += (await this.#file.write(bytes, at, bytes.length - at, at)).bytesWritten;
    }
    // Without a ballot in it, an older copy binds the member to no less than this one.
    if (copy.voting.promised || copy.voting.opened) await this.#file.datasync();
  }

  close(): Promise<void> {
    return this.#file.close();
  }
}
