// The audit blobs, as much of an S3 bucket as followers use: ListObjectsV2 and GetObject.
import { QuorateError } from '@quorate/core';
import { blobPath, parseBlobPath } from '@quorate/core/akd';
import type { Directory } from '../store/directory.js';

export interface ListQuery {
  prefix: string;
  /** Only keys that sort after this one. */
  after: string;
  keysMax: number;
}

/** The epochs up to `last` that start with these digits, in text order, from `from` on. */
function* epochsUnder(digits: string, from: string, last: number): Generator<number> {
  const isPassed = digits < from && !from.startsWith(digits);
  if (digits.startsWith('0') || Number(digits) > last || isPassed) return;
  if (digits !== '') yield Number(digits);
  for (let digit = 0; digit < 10; digit++) yield* epochsUnder(`${digits}${digit}`, from, last);
}

function* keysMatching(directory: Directory, { prefix, after }: ListQuery): Generator<string> {
  const digits = /^\d*/.exec(prefix)?.[0] ?? '';
  const namesOneEpoch = digits !== prefix;
  for (const epoch of epochsUnder(digits, after, directory.epoch)) {
    const key = blobPath(directory.step(epoch));
    if (key.startsWith(prefix) && key > after) yield key;
    if (namesOneEpoch) return;
  }
}

export function listBlobs(directory: Directory, query: ListQuery): string {
  const keys: string[] = [];
  for (const key of keysMatching(directory, query)) if (keys.push(key) > query.keysMax) break;
  const page = keys.slice(0, query.keysMax);
  const isTruncated = keys.length > page.length;
  // Keys are digits, hex and slashes, so nothing needs escaping.
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<ListBucketResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/">',
    `<KeyCount>${page.length}</KeyCount><IsTruncated>${isTruncated}</IsTruncated>`,
    isTruncated ? `<NextContinuationToken>${page.at(-1)}</NextContinuationToken>` : '',
    ...page.map((key) => `<Contents><Key>${key}</Key></Contents>`),
    '</ListBucketResult>',
  ].join('');
}

export function blobAt(directory: Directory, key: string): Uint8Array {
  const epoch = parseBlobPath(key)?.epoch;
  if (epoch && blobPath(directory.step(epoch)) === key) return directory.auditBlob(epoch).blob;
  throw new QuorateError('not-found', 'There is no such document.');
}
