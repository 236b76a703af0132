import { randomBytes } from 'node:crypto';
import { addAbortSignal, type Readable } from 'node:stream';
import type { Step } from '@quorate/core';
import { XMLParser } from 'fast-xml-parser';
import { z } from 'zod';
import { readText } from '../folder/text.js';
import { bodyOf, fetchPromptly, withDeadline } from '../web.js';
import { type Bucket, keyOf, stepsIn, stepsPerEpochMax, Throttled } from './bucket.js';

const pagesMax = 100;
/** S3's largest page, of 1,000 keys like ours, is under half of this. */
const pageBytesMax = 2 ** 20;
const retryAfterMsMax = 300_000;

const listingSchema = z.object({
  ListBucketResult: z.object({
    Contents: z.array(z.object({ Key: z.string() })).default([]),
    IsTruncated: z.enum(['true', 'false']).default('false'),
    NextContinuationToken: z.string().optional(),
  }),
});

const parser = new XMLParser({ parseTagValue: false, isArray: (name) => name === 'Contents' });

export function parseListing(xml: string): { keys: string[]; next: string | undefined } {
  let listing: z.infer<typeof listingSchema>['ListBucketResult'];
  try {
    listing = listingSchema.parse(parser.parse(xml, true)).ListBucketResult;
  } catch {
    throw new Error('its answer is no S3 listing');
  }
  const next = listing.IsTruncated === 'true' ? listing.NextContinuationToken : undefined;
  if (listing.IsTruncated === 'true' && !next) throw new Error('its listing breaks off');
  return { keys: listing.Contents.map(({ Key }) => Key), next };
}

/** A public bucket that answers S3's ListObjectsV2, perhaps behind a CDN. */
export class S3Bucket implements Bucket {
  readonly #base: string;
  readonly #stallMs: number;

  constructor(url: string, stallMs: number) {
    this.#base = url.replace(/\/*$/, '/');
    this.#stallMs = stallMs;
  }

  async stepsAt(epoch: number, signal: AbortSignal): Promise<Step[]> {
    const steps: Step[] = [];
    for await (const page of this.#pages(`${epoch}/`, signal)) {
      steps.push(...stepsIn(page).filter((step) => step.epoch === epoch));
      if (steps.length >= stepsPerEpochMax) break;
    }
    return steps.slice(0, stepsPerEpochMax);
  }

  async anyEpoch(signal: AbortSignal): Promise<number | undefined> {
    for await (const page of this.#pages('', signal)) {
      const epochs = stepsIn(page).map(({ epoch }) => epoch);
      if (epochs.length > 0) return Math.max(...epochs);
    }
    return undefined;
  }

  /** Tries the CDN's copy first, which spares the origin, but takes no "missing" from it. */
  async open(step: Step, signal: AbortSignal, isRetry: boolean): Promise<Readable> {
    const url = new URL(keyOf(step), this.#base);
    if (isRetry) return this.#get(freshened(url), signal);
    return this.#get(url, signal).catch((error: unknown) => {
      if (error instanceof Throttled) throw error;
      return this.#get(freshened(url), signal);
    });
  }

  async *#pages(prefix: string, signal: AbortSignal): AsyncGenerator<string[]> {
    let token: string | undefined;
    for (let page = 0; page < pagesMax; page++) {
      const url = new URL(this.#base);
      url.search = new URLSearchParams({ 'list-type': '2', prefix }).toString();
      if (token) url.searchParams.set('continuation-token', token);
      const body = withDeadline(await this.#get(freshened(url), signal), this.#stallMs);
      const { keys, next } = parseListing(
        await readText(addAbortSignal(signal, body), 'its listing', pageBytesMax),
      );
      yield keys;
      if (!next) return;
      token = next;
    }
    throw new Error(`its listing has over ${pagesMax} pages`);
  }

  async #get(url: URL, signal: AbortSignal): Promise<Readable> {
    // The admins pinned this address, not wherever it may point to.
    const response = await fetchPromptly(url, { signal, redirect: 'error' }, this.#stallMs);
    if (response.ok) return bodyOf(response);
    await response.body?.cancel();
    const { status, headers } = response;
    if (status !== 429 && status !== 503) throw new Error(`it answered ${status}`);
    const seconds = Number(headers.get('retry-after')) || 0;
    throw new Throttled(status, Math.min(seconds * 1000, retryAfterMsMax));
  }
}

/** A CDN may serve an old "missing" for minutes, whatever the headers say; a new query gets past it. */
function freshened(url: URL): URL {
  const fresh = new URL(url);
  fresh.searchParams.set('x-fresh', randomBytes(6).toString('hex'));
  return fresh;
}
