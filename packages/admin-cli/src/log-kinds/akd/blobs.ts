import { readdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { parseBlobPath, stepOf } from '@quorate/core/akd';
import { cannotRead } from '@quorate/host/system';
import { usage } from '../../flags/values.js';
import type { Epoch } from '../kind-commands.js';

type BlobFile = Required<Epoch>;

/** EPOCH, PREVIOUS and CURRENT. Going deeper could mix the blobs of two logs. */
const depthMax = 3;
/** Entries of a folder that are looked at together. One by one, a long log takes seconds. */
const batchSize = 64;

async function blobsAt(path: string, depth: number): Promise<BlobFile[]> {
  const stats = await stat(path);
  if (!stats.isDirectory()) {
    const step = parseBlobPath(resolve(path));
    return step ? [{ step: stepOf(step), proof: { data: path, bytes: stats.size } }] : [];
  }
  const names = depth < depthMax ? await readdir(path) : [];
  const blobs: BlobFile[][] = [];
  for (let at = 0; at < names.length; at += batchSize) {
    const batch = names.slice(at, at + batchSize);
    blobs.push(...(await Promise.all(batch.map((name) => blobsAt(join(path, name), depth + 1)))));
  }
  return blobs.flat();
}

/** The blobs at and under these paths, in epoch order: as text, 10 would sort before 2. */
export async function findBlobs(paths: string[]): Promise<BlobFile[]> {
  const found: BlobFile[][] = [];
  for (const path of paths) {
    const blobs = await blobsAt(path, 0).catch((error: NodeJS.ErrnoException) => {
      throw cannotRead(error.path ?? path, error);
    });
    if (blobs.length === 0) {
      throw usage(
        `${path} is neither a blob whose path ends in EPOCH/PREVIOUS/CURRENT nor a folder of them.`,
      );
    }
    found.push(blobs);
  }
  return found.flat().sort((left, right) => left.step.epoch - right.step.epoch);
}
