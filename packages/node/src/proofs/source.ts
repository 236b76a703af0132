import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import type { ReadableStream } from 'node:stream/web';
import { fileURLToPath } from 'node:url';
import type { Step } from '@quorate/core';
import { hostLimits } from '../limits.js';

/** Opens a step's proof where the namespace's pinned source keeps it. */
export async function openFromSource(
  source: string,
  { epoch, previous, current }: Step,
  signal: AbortSignal,
): Promise<Readable> {
  const url = new URL(`${epoch}/${previous}/${current}`, source.replace(/\/*$/, '/'));
  if (url.protocol === 'file:') {
    return createReadStream(fileURLToPath(url), { highWaterMark: hostLimits.chunkBytes });
  }
  // The admins pinned this address, not wherever it may point to.
  const response = await fetch(url, { signal, redirect: 'error' });
  if (response.ok && response.body) return Readable.fromWeb(response.body as ReadableStream);
  await response.body?.cancel();
  throw new Error(`it answered ${response.status}`);
}
