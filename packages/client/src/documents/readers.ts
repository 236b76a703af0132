// The places from which the public documents can be read.
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { QuorateError } from '@quorate/core';
import {
  chunksOf,
  openRegularFile,
  type ProofData,
  parseJson,
  readText,
} from '@quorate/host/files';
import type { Identity } from '@quorate/host/identity';
import {
  breakIn,
  discard,
  failureOf,
  request,
  withDeadline,
  withRetries,
} from '@quorate/host/network';
import { cannotRead, codeOf, hostLimits, reasonOf } from '@quorate/host/system';
import { dial, paths, receiveChunks } from '@quorate/host/wss';
import type { Card } from '@quorate/protocol';
import type { PublicDocument } from './document.js';
import { type PublicState, publicDocument } from './public-documents.js';

export interface Reader {
  /** What to call it in a message. */
  readonly name: string;
  /** Then a read that breaks off is a fault of the network, and may pass. */
  readonly isRemote?: boolean;
  open(path: string): Promise<Readable | undefined>;
}

/** A static server answers for a folder with this file. `namespaces/NAME` is both a document and a folder. */
export const folderIndex = 'index.html';

export function contentOf(document: PublicDocument): ProofData {
  return 'data' in document ? document.data : Buffer.from(JSON.stringify(document.json));
}

async function openUrl(url: URL): Promise<Readable | undefined> {
  const answer = await request(url, { followsRedirects: true });
  if (answer.ok) return answer.body;
  discard(answer);
  // A bucket that may not be listed says 403 for what it lacks.
  if (answer.status === 404 || answer.status === 403) return undefined;
  throw failureOf(answer);
}

export function urlReader(url: string): Reader {
  return {
    name: url,
    isRemote: true,
    async open(path) {
      const target = new URL(path, url.replace(/\/*$/, '/'));
      return withRetries(() => openUrl(target)).catch((error: unknown) => {
        throw new QuorateError('unreachable', `${target}: ${reasonOf(error)}.`);
      });
    },
  };
}

export function folderReader(dir: string): Reader {
  const openFile = async (path: string): Promise<Readable | undefined> => {
    try {
      return (await openRegularFile(path)).createReadStream();
    } catch (error) {
      if (codeOf(error) === 'EISDIR') return openFile(join(path, folderIndex));
      if (codeOf(error) === 'ENOENT') return undefined;
      throw cannotRead(path, error);
    }
  };
  return { name: dir, open: (path) => openFile(join(dir, path)) };
}

/** Over the wss port, for members and admins. */
export function memberReader(identity: Identity, member: Card): Reader {
  return {
    name: member.name,
    isRemote: true,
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

export async function readJson(reader: Reader, path: string, bytesMax?: number): Promise<unknown> {
  const name = `${path} of ${reader.name}`;
  const stream = await requireOpen(reader, path);
  const text = await readText(stream, name, bytesMax).catch((error: Error) => {
    if (!reader.isRemote || !breakIn(stream)) throw error;
    throw new QuorateError('unreachable', error.message);
  });
  return parseJson(text, name);
}

export function readJsonIfThere(reader: Reader, path: string, bytesMax?: number): Promise<unknown> {
  return readJson(reader, path, bytesMax).catch((error: unknown) => {
    if (error instanceof QuorateError && error.code === 'not-found') return undefined;
    throw error;
  });
}
