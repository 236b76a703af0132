import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { QuorateError } from '@quorate/core';
import { AwsClient } from 'aws4fetch';
import { replaceFile } from '../folder/files.js';
import { hostLimits } from '../limits.js';
import { reasonOf } from '../system-errors.js';
import { bodyOf } from '../web.js';
import { contentTypeOf, lastingCacheControl } from './documents.js';
import { folderIndex, folderReader, type Reader } from './readers.js';

const changingCacheControl = 'public, max-age=5';

export interface MirrorTarget extends Reader {
  write(path: string, content: Readable, isLasting: boolean): Promise<void>;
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

export function s3Target({ url, endpoint, ...credentials }: S3Settings): MirrorTarget {
  const client = new AwsClient({ ...credentials, service: 's3', retries: 5 });
  const origin = endpoint ?? `https://s3.${credentials.region}.amazonaws.com`;
  const base = `${origin.replace(/\/*$/, '/')}${url.replace(/^s3:\/\//, '').replace(/\/*$/, '/')}`;

  const request = async (path: string, init: RequestInit): Promise<Response> => {
    const signal = AbortSignal.timeout(hostLimits.transferMs);
    const response = await client
      .fetch(base + path, { ...init, signal })
      .catch((error: unknown) => {
        throw new QuorateError('unreachable', `${origin}: ${reasonOf(error)}.`);
      });
    if (response.ok || (response.status === 404 && !init.method)) return response;
    const code = /<Code>(\w+)<\/Code>/.exec(await response.text())?.[1] ?? '';
    const message = `${url} refused ${init.method ?? 'GET'} ${path}: ${response.status} ${code}. Check the bucket, the region and the credentials.`;
    throw new QuorateError(response.status >= 500 ? 'unreachable' : 'file-unwritable', message);
  };

  return {
    name: url,
    async open(path) {
      const response = await request(path, {});
      if (response.ok) return bodyOf(response);
      await response.body?.cancel();
      return undefined;
    },
    async write(path, content, isLasting) {
      const headers = {
        'content-type': contentTypeOf(path),
        'cache-control': isLasting ? lastingCacheControl : changingCacheControl,
      };
      const body = new Uint8Array(await buffer(content));
      await (await request(path, { method: 'PUT', headers, body })).arrayBuffer();
    },
  };
}
