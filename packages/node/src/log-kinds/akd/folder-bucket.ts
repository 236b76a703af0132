import { access, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Step } from '@quorate/core';
import { openRegularFile } from '@quorate/host/files';
import { codeOf, hostLimits } from '@quorate/host/system';
import type { Page } from '../../sources/source.js';
import { type Bucket, type Download, keyOf, stepsIn, stepsPerEpochMax } from './bucket.js';
import { listEach } from './list-each.js';

/** What is missing, or is no folder, holds nothing. */
function namesIn(dir: string): Promise<string[]> {
  return readdir(dir).catch((error: unknown) => {
    if (['ENOENT', 'ENOTDIR'].includes(codeOf(error) ?? '')) return [];
    throw error;
  });
}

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
    const dir = join(this.#dir, String(epoch));
    const keys: string[] = [];
    for (const previous of await namesIn(dir)) {
      const names = await namesIn(join(dir, previous));
      for (const current of names) keys.push(`${epoch}/${previous}/${current}`);
    }
    // A folder that is gone altogether is a fault, and no idle log.
    if (keys.length === 0) await access(`${this.#dir}/`);
    return stepsIn(keys).slice(0, stepsPerEpochMax);
  }

  stepsFrom(epoch: number, requestsMax: number, signal: AbortSignal): Promise<Step[][]> {
    return listEach(this, epoch, requestsMax, signal);
  }

  /** A folder is one page. */
  async pageAt(): Promise<Page> {
    const epochs = (await readdir(this.#dir)).filter((name) => /^\d{1,15}$/.test(name)).map(Number);
    for (const epoch of epochs.sort((left, right) => right - left)) {
      if ((await this.stepsAt(epoch)).length > 0) return { newest: epoch, next: undefined };
    }
    return { newest: undefined, next: undefined };
  }

  async open(step: Step): Promise<Download> {
    const path = join(this.#dir, keyOf(step));
    const { size } = await stat(path);
    const file = await openRegularFile(path);
    return { body: file.createReadStream({ highWaterMark: hostLimits.chunkBytes }), bytes: size };
  }
}
