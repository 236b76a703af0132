// A second copy of the member's votes, outside Level. A store whose last writes were cut off looks
// whole, and only this file can tell that it is not, and what the member had promised.
import { type FileHandle, open, readFile } from 'node:fs/promises';
import { replaceFile } from '@quorate/host/files';
import { type Format, parseVersioned, versionedJsonOf } from '@quorate/host/formats';
import { sha256Of } from '@quorate/host/identity';
import { storeFailed } from '@quorate/host/level';
import { codeOf } from '@quorate/host/system';
import { field, type Voting, votingSchema } from '@quorate/protocol';
import { z } from 'zod';
import { parseValue } from './database.js';

/** Padding keeps the file's size, so that a sync need not write the file system's records too. */
const pageBytes = 4096;
/** Above the lock on a usual run. After a longer lock, such as an import's, the file shrinks again. */
const keptBytesMax = 128 * 1024;

/** Each write to Level holds one as well. */
export const markSchema = z.strictObject({
  /** The node's key and the quorum's id. */
  owner: z.string(),
  writes: field.count,
  /** The greatest height that the ledger has had. */
  reached: field.count,
});
export type Mark = z.infer<typeof markSchema>;

const headSchema = z.strictObject({
  mark: markSchema,
  /** If Level was opened again since, an earlier release may have voted without writing here. */
  opening: z.string().optional(),
  votingHeight: field.count,
  votingSum: field.hex32,
});
type Head = z.infer<typeof headSchema>;

export interface VoteCopy extends Omit<Head, 'votingSum'> {
  /** Undefined if a power cut tore that part of the file. */
  voting: Voting | undefined;
}

const voteFormat: Format<Head> = {
  name: 'quorate-votes',
  version: 1,
  title: 'vote file',
  schema: headSchema,
};

/** One JSON object in two lines. The first fits in a sector, so no power cut can tear it. */
function textOf({ mark, opening, votingHeight, voting }: VoteCopy, bytesMin: number): string {
  const votingText = JSON.stringify(voting ?? null);
  const head = versionedJsonOf(voteFormat, {
    mark,
    opening,
    votingHeight,
    votingSum: sha256Of(votingText),
  });
  const firstLine = JSON.stringify({ ...head, checksum: sha256Of(JSON.stringify(head)) });
  const text = `${firstLine.slice(0, -1)},\n"voting":${votingText}}\n`;
  return text + ' '.repeat(paddingOf(Buffer.byteLength(text), bytesMin));
}

function paddingOf(bytes: number, bytesMin: number): number {
  return Math.max(Math.ceil(bytes / pageBytes) * pageBytes, bytesMin) - bytes;
}

/** The checksum comes first, so that a flipped bit is not taken for a newer version. */
function copyIn(text: string, path: string): VoteCopy | 'damaged' {
  const [firstLine = '', secondLine = ''] = text.split('\n');
  const { checksum, ...fields } = parseValue(firstLine.replace(/,$/, '}'), z.looseObject({})) ?? {};
  if (checksum !== sha256Of(JSON.stringify(fields))) return 'damaged';
  const { votingSum, ...head } = parseVersioned(fields, path, voteFormat);
  const votingText = secondLine.slice('"voting":'.length, -1);
  const isWhole = sha256Of(votingText) === votingSum;
  return { ...head, voting: isWhole ? parseValue(votingText, votingSchema) : undefined };
}

export async function readVoteFile(path: string): Promise<VoteCopy | 'missing' | 'damaged'> {
  let text: string;
  try {
    text = await readFile(path, 'utf8');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return 'missing';
    if (codeOf(error) === 'EIO') return 'damaged';
    throw storeFailed('read', path, error);
  }
  return copyIn(text, path);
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
    try {
      await replaceFile(path, text);
      return new VoteFile(await open(path, 'r+'), Buffer.byteLength(text));
    } catch (error) {
      throw storeFailed('write to', path, error);
    }
  }

  /** For a copy that no vote will follow. */
  static async replace(path: string, copy: VoteCopy): Promise<void> {
    const file = await VoteFile.create(path, copy);
    await file.close();
  }

  async write(copy: VoteCopy): Promise<void> {
    const bytes = Buffer.from(textOf(copy, Math.min(this.#bytes, keptBytesMax)));
    const shrinks = bytes.length < this.#bytes;
    this.#bytes = bytes.length;
    for (let at = 0; at < bytes.length; ) {
      at += (await this.#file.write(bytes, at, bytes.length - at, at)).bytesWritten;
    }
    if (shrinks) await this.#file.truncate(bytes.length);
    // Without a ballot in it, an older copy binds the member to no less than this one.
    if (copy.voting?.promised || copy.voting?.opened) await this.#file.datasync();
  }

  close(): Promise<void> {
    return this.#file.close();
  }
}
