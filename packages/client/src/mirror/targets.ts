import { mkdir, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { QuorateError } from '@quorate/core';
import { chunksOf, replaceFile } from '@quorate/host/files';
import {
  failureOf,
  type HttpRequest,
  request,
  Throttled,
  textOf,
  withRetries,
} from '@quorate/host/network';
import { reasonOf } from '@quorate/host/system';
import { AwsV4Signer } from 'aws4fetch';
import { contentTypeOf, lastingCacheControl } from '../documents/public-documents.js';
import { folderIndex, folderReader, type Reader } from '../documents/readers.js';

const changingCacheControl = 'public, max-age=5';
const triesMax = 5;
const refusalBytesMax = 64 * 1024;

/** S3 gives these with a status that is otherwise final. */
const passingCodes = [
  'ConditionalRequestConflict',
  'IncompleteBody',
  'OperationAborted',
  'RequestTimeout',
  'SlowDown',
];

export interface MirrorTarget extends Reader {
  write(path: string, content: Readable, isLasting: boolean): Promise<void>;
  /** It is no failure if the document is gone already. */
  remove(path: string): Promise<void>;
}

export function folderTarget(dir: string): MirrorTarget {
  return {
    ...folderReader(dir),
    async write(path, content) {
      const isAlsoFolder = /^(evidence|namespaces(\/[^/]+)?)$/.test(path);
      const file = join(dir, path, isAlsoFolder ? folderIndex : '');
      // A failure shows in the write that follows.
      await mkdir(dirname(file), { recursive: true }).catch(() => undefined);
      await replaceFile(file, content);
    },
    async remove(path) {
      const file = join(dir, path);
      await rm(file, { force: true }).catch((error: unknown) => {
        throw new QuorateError('file-unwritable', `Cannot delete ${file}: ${reasonOf(error)}.`);
      });
    },
  };
}

export interface S3Settings {
  /** s3://BUCKET or s3://BUCKET/PREFIX */
  url: string;
  /** For a service other than Amazon's. */
  endpoint: string | undefined;
  region: string;
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken: string | undefined;
}

function mayPass(status: number, code: string, text: string): boolean {
  // Where no length was announced, a cut shows only in the missing end.
  const isCut = status === 400 && !text.includes('</Error>');
  return isCut || passingCodes.includes(code);
}

function adviceOn(method: string, status: number, code: string): string {
  if (status !== 403 || !['AccessDenied', ''].includes(code)) {
    return 'Check the bucket, the region and the credentials.';
  }
  if (method === 'PUT') return 'The key needs s3:PutObject.';
  if (method === 'DELETE') {
    return "The key needs s3:DeleteObject, since a witness's mirror deletes old checkpoint entries.";
  }
  return 'The key needs s3:GetObject, and s3:ListBucket on the bucket: without that, S3 answers 403 for an object that is not there yet.';
}

export function s3Target({ url, endpoint, ...credentials }: S3Settings): MirrorTarget {
  const origin = endpoint ?? `https://s3.${credentials.region}.amazonaws.com`;
  const base = `${origin.replace(/\/*$/, '/')}${url.replace(/^s3:\/\//, '').replace(/\/*$/, '/')}`;
  const signing = { ...credentials, service: 's3', cache: new Map<string, ArrayBuffer>() };

  const sign = async (path: string, { method, headers }: HttpRequest): Promise<HttpRequest> => {
    try {
      const signer = new AwsV4Signer({ ...signing, url: base + path, method, headers });
      return { method, headers: Object.fromEntries((await signer.sign()).headers) };
    } catch {
      // The library's message would quote them.
      throw new QuorateError('usage', 'The AWS credentials or the region hold a stray character.');
    }
  };

  /** Reads the answer whole, so that one which is cut is tried again. Undefined if it is missing. */
  const askOnce = async (path: string, options: HttpRequest): Promise<string | undefined> => {
    const { method = 'GET', body } = options;
    const signed = await sign(path, options);
    const answer = await request(new URL(base + path), { ...signed, body, followsRedirects: true });
    const { ok, status } = answer;
    const text = await textOf(answer.body, ok ? undefined : refusalBytesMax);
    if (ok) return text;
    if (status === 404 && method !== 'PUT') return undefined;
    const code = /<Code>(\w{1,64})<\/Code>/.exec(text)?.[1] ?? '';
    const failure = failureOf(answer, code);
    if (failure instanceof Throttled || mayPass(status, code, text)) throw failure;
    const refusal = `${url} refused ${method} ${path}: ${`${status} ${code}`.trim()}.`;
    throw new QuorateError('file-unwritable', `${refusal} ${adviceOn(method, status, code)}`);
  };

  const ask = (path: string, options: HttpRequest): Promise<string | undefined> =>
    withRetries(() => askOnce(path, options), {
      triesMax,
      mayPass: (error) => !(error instanceof QuorateError),
    }).catch((error: unknown) => {
      if (error instanceof QuorateError) throw error;
      throw new QuorateError('unreachable', `${origin}: ${reasonOf(error)}.`);
    });

  return {
    name: url,
    async open(path) {
      const text = await ask(path, { method: 'GET' });
      return text === undefined ? undefined : chunksOf(Buffer.from(text));
    },
    async write(path, content, isLasting) {
      const headers = {
        'content-type': contentTypeOf(path),
        'cache-control': isLasting ? lastingCacheControl : changingCacheControl,
      };
      await ask(path, { method: 'PUT', headers, body: await buffer(content) });
    },
    async remove(path) {
      await ask(path, { method: 'DELETE' });
    },
  };
}
