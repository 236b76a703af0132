// The audit blobs, as much of an S3 bucket as followers use: ListObjectsV2 and GetObject.
import { QuorateError } from '@quorate/core';
import { blobPath, parseBlobPath } from '@quorate/core/akd';
import type { TreeReader } from '../tree/tree-reader.js';

export interface ListQuery {
  prefix: string;
  /** Only keys that sort after this one. */
  after: string;
  keysMax: number;
}

const epochDigitsMax = 16;

/** The epochs up to `last` that start with these digits, in text order, from `from` on. */
function* epochsUnder(digits: string, from: string, last: number): Generator<number> {
  const isPassed = digits < from && !from.startsWith(digits);
  if (digits.startsWith('0') || Number(digits) > last || isPassed) return;
  if (digits !== '') yield Number(digits);
  for (let digit = 0; digit < 10; digit++) yield* epochsUnder(`${digits}${digit}`, from, last);
}

/** Up to one more than a page holds, if there are so many. */
async function keysMatching(
  tree: TreeReader,
  { prefix, after, keysMax }: ListQuery,
): Promise<string[]> {
  const digits = /^\d*/.exec(prefix)?.[0] ?? '';
  const namesOneEpoch = digits !== prefix;
  const epochs: number[] = [];
  // The epochs that `after` starts with come first, and most of them will not pass.
  const epochsMax = namesOneEpoch ? 1 : keysMax + 1 + epochDigitsMax;
  for (const epoch of epochsUnder(digits, after, await tree.publishedEpoch())) {
    if (epochs.push(epoch) === epochsMax) break;
  }
  const keys = (await tree.steps(epochs)).map(blobPath);
  return keys.filter((key) => key.startsWith(prefix) && key > after);
}

export async function listBlobs(tree: TreeReader, query: ListQuery): Promise<string> {
  const keys = await keysMatching(tree, query);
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

export async function blobAt(tree: TreeReader, key: string): Promise<Uint8Array> {
  const epoch = parseBlobPath(key)?.epoch;
  if (epoch && epoch <= (await tree.publishedEpoch())) {
    const isThatStep = (await tree.steps([epoch])).map(blobPath).includes(key);
    if (isThatStep) return (await tree.auditBlob(epoch)).blob;
  }
  throw new QuorateError('not-found', 'There is no such document.');
}
