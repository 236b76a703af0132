import { access, open, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import type { Step } from '@quorate/core';
import { hostLimits } from '../limits.js';
import { codeOf } from '../system-errors.js';
import { type Bucket, keyOf, stepsIn } from './bucket.js';

export class FolderBucket implements Bucket {
  readonly #dir: string;

  constructor(dir: string) {
    this.#dir = dir;
  }

  async stepsAt(epoch: number): Promise<Step[]> {
    try {
      const names = await readdir(join(this.#dir, String(epoch)), { recursive: true });
      return stepsIn(names.map((name) => `${epoch}/${name.replaceAll('\\', '/')}`));
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
      // A folder that is gone altogether is a fault, and no idle log.
      await access(this.#dir);
      return [];
    }
  }

  async anyEpoch(): Promise<number | undefined> {
    const epochs = (await readdir(this.#dir)).filter((name) => /^\d{1,15}$/.test(name)).map(Number);
    for (const epoch of epochs.sort((left, right) => right - left)) {
      if ((await this.stepsAt(epoch)).length > 0) return epoch;
    }
    return undefined;
  }

  async open(step: Step): Promise<Readable> {
    const file = await open(join(this.#dir, keyOf(step)));
    return file.createReadStream({ highWaterMark: hostLimits.chunkBytes });
  }
}
