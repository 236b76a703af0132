import { randomBytes } from 'node:crypto';
import type { Readable } from 'node:stream';
import type { Step } from '@quorate/core';
import {
  discard,
  failureOf,
  request,
  Throttled,
  textOf,
  withDeadline,
} from '@quorate/host/network';
import { parsingTimeOf } from '../../sources/parsing-time.js';
import type { Page, Place } from '../../sources/source.js';
import { type Bucket, keyOf, stepsIn, stepsPerEpochMax } from './bucket.js';
import { parseListing } from './listing.js';

const pagesMax = 100;
/** S3's largest page, of 1,000 keys like ours, is under half of this. */
const pageBytesMax = 2 ** 20;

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
    let token: string | undefined;
    for (let page = 0; page < pagesMax; page++) {
      const { keys, next } = await this.#list(`${epoch}/`, { token }, signal);
      steps.push(...stepsIn(keys).filter((step) => step.epoch === epoch));
      if (!next || steps.length >= stepsPerEpochMax) return steps.slice(0, stepsPerEpochMax);
      token = next;
    }
    throw new Error(`its listing has over ${pagesMax} pages`);
  }

  async pageAt(place: Place, signal: AbortSignal): Promise<Page> {
    const { keys, next } = await this.#list('', place, signal);
    const epochs = stepsIn(keys).map(({ epoch }) => epoch);
    return { newest: epochs.length > 0 ? Math.max(...epochs) : undefined, next };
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

  async #list(
    prefix: string,
    { token, afterEpoch }: Place,
    signal: AbortSignal,
  ): Promise<ReturnType<typeof parseListing>> {
    const url = new URL(this.#base);
    url.search = new URLSearchParams({ 'list-type': '2', prefix }).toString();
    if (token) url.searchParams.set('continuation-token', token);
    else if (afterEpoch !== undefined) url.searchParams.set('start-after', `${afterEpoch}/`);
    const body = withDeadline(await this.#get(freshened(url), signal), this.#stallMs);
    const xml = await textOf(body, pageBytesMax);
    return parsingTimeOf(this.#base).spend(() => parseListing(xml), signal);
  }

  async #get(url: URL, signal: AbortSignal): Promise<Readable> {
    // No redirect is followed: the admins pinned this address, not wherever it may point to.
    const answer = await request(url, { signal, stallMs: this.#stallMs });
    if (answer.ok) return answer.body;
    discard(answer);
    throw failureOf(answer);
  }
}

/** A CDN may serve an old "missing" for minutes, whatever the headers say; a new query gets past it. */
function freshened(url: URL): URL {
  const fresh = new URL(url);
  fresh.searchParams.set('x-fresh', randomBytes(6).toString('hex'));
  return fresh;
}
