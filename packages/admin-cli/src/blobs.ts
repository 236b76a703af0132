import { readdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { QuorateError, type Step, stepOf } from '@quorate/core';
import { parseBlobPath } from '@quorate/core/akd';
import { reasonOf } from '@quorate/node/text';
import { usage } from './values.js';

export interface Blob {
  path: string;
  step: Step;
}

/** EPOCH, PREVIOUS and CURRENT. Going deeper could mix the blobs of two logs. */
const depthMax = 3;

async function blobsAt(path: string, depth: number): Promise<Blob[]> {
  if (!(await stat(path)).isDirectory()) {
    const step = parseBlobPath(resolve(path));
    return step ? [{ path, step: stepOf(step) }] : [];
  }
  const blobs: Blob[] = [];
  for (const name of depth < depthMax ? await readdir(path) : []) {
    blobs.push(...(await blobsAt(join(path, name), depth + 1)));
  }
  return blobs;
}

/** The blobs at and under these paths, in epoch order: as text, 10 would sort before 2. */
export async function findBlobs(paths: string[]): Promise<Blob[]> {
  const found: Blob[][] = [];
  for (const path of paths) {
    const blobs = await blobsAt(path, 0).catch((error: NodeJS.ErrnoException) => {
      const message = `Cannot read ${error.path ?? path}: ${reasonOf(error)}.`;
      throw new QuorateError('file-unreadable', message);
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
