// The places from which the public documents can be read.
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { QuorateError } from '@quorate/core';
import type { Card } from '@quorate/protocol';
import type { Identity } from '../folder/identity.js';
import { parseJson, readText } from '../folder/text.js';
import { hostLimits } from '../limits.js';
import { codeOf, reasonOf } from '../system-errors.js';
import { dial } from '../transport/dial.js';
import { paths } from '../transport/paths.js';
import { chunksOf, type ProofData, receiveChunks } from '../transport/streams.js';
import { bodyOf, fetchPromptly, withDeadline } from '../web.js';
import { type PublicDocument, type PublicState, publicDocument } from './documents.js';

export interface Reader {
  /** What to call it in a message. */
  readonly name: string;
  open(path: string): Promise<Readable | undefined>;
}

/** A static server answers for a folder with this file. `namespaces/NAME` is both a document and a folder. */
export const folderIndex = 'index.html';

export function contentOf(document: PublicDocument): ProofData {
  return 'file' in document ? document.file : Buffer.from(JSON.stringify(document.json));
}

export function urlReader(url: string): Reader {
  return {
    name: url,
    async open(path) {
      const target = new URL(path, url.replace(/\/*$/, '/'));
      try {
        const response = await fetchPromptly(target, {}, hostLimits.stallMs);
        if (response.ok) return withDeadline(bodyOf(response), hostLimits.transferMs);
        await response.body?.cancel();
        // A bucket that may not be listed says 403 for what it lacks.
        if (response.status === 404 || response.status === 403) return undefined;
        throw new Error(`it answered ${response.status}`);
      } catch (error) {
        throw new QuorateError('unreachable', `${target}: ${reasonOf(error)}.`);
      }
    },
  };
}

export function folderReader(dir: string): Reader {
  const openFile = async (path: string): Promise<Readable | undefined> => {
    try {
      const file = await open(path);
      if (!(await file.stat()).isDirectory()) return file.createReadStream();
      await file.close();
      return openFile(join(path, folderIndex));
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw new QuorateError('file-unreadable', `Cannot read ${path}: ${reasonOf(error)}.`);
    }
  };
  return { name: dir, open: (path) => openFile(join(dir, path)) };
}

/** Over the wss port, for members and admins. */
export function memberReader(identity: Identity, member: Card): Reader {
  return {
    name: member.name,
    async open(path) {
      try {
        const socket = await dial(identity, member, paths.read + encodeURIComponent(path));
        return withDeadline(receiveChunks(socket), hostLimits.transferMs);
      } catch (error) {
        if (error instanceof QuorateError && error.cause === 404) return undefined;
        throw error;
      }
    },
  };
}

export function stateReader(name: string, state: PublicState): Reader {
  return {
    name,
    async open(path) {
      const document = publicDocument(state, path);
      return document && chunksOf(contentOf(document));
    },
  };
}

export async function requireOpen(reader: Reader, path: string): Promise<Readable> {
  const stream = await reader.open(path);
  if (stream) return stream;
  throw new QuorateError('not-found', `${reader.name} has no ${path}.`);
}

export async function readJson(reader: Reader, path: string): Promise<unknown> {
  const name = `${path} of ${reader.name}`;
  return parseJson(await readText(await requireOpen(reader, path), name), name);
}

export function readJsonIfThere(reader: Reader, path: string): Promise<unknown> {
  return readJson(reader, path).catch((error: unknown) => {
    if (error instanceof QuorateError && error.code === 'not-found') return undefined;
    throw error;
  });
}
