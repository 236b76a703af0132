import { access, open, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import type { Step } from '@quorate/core';
import { hostLimits } from '../limits.js';
import { codeOf } from '../system-errors.js';
import { type Bucket, keyOf, stepsIn, stepsPerEpochMax } from './bucket.js';

export class FolderBucket implements Bucket {
  readonly #url: string;

  constructor(url: string) {
    this.#url = url;
  }

  /** Worked out at each use: a URL that names no path here is a failing source, and no more. */
  get #dir(): string {
    return fileURLToPath(this.#url);
  }

  async stepsAt(epoch: number): Promise<Step[]> {
    try {
      const names = await readdir(join(this.#dir, String(epoch)), { recursive: true });
      const keys = names.map((name) => `${epoch}/${name.replaceAll('\\', '/')}`);
      return stepsIn(keys).slice(0, stepsPerEpochMax);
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
