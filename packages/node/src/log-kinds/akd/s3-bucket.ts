import { randomBytes } from 'node:crypto';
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
import { type Bucket, type Download, keyOf, stepsIn, stepsPerEpochMax } from './bucket.js';
import { listEach } from './list-each.js';
import { type Listing, parseListing } from './listing.js';

const pagesMax = 100;
/** S3's largest page, of 1,000 keys like ours, is under half of this. */
const pageBytesMax = 2 ** 20;
/** Longer epochs sort in between, as 1230 does after 123, so a page needs room for some of them. */
const backlogKeysMax = 256;
/** A full page with fewer of the wanted epochs is slower than listing each of them. */
const pageEpochsMin = 8;
/** After a page that was of no use, so many epochs are listed singly. It doubles each time. */
const singlyEpochsMin = 128;

type Query = Place & { keysMax?: number };

/** The steps of each epoch from `first` on, for as long as a page is sure to have all of them. */
function wholeEpochsIn({ keys, next }: Listing, first: number): Step[][] {
  const isInOrder = keys.every((key, at) => key >= (keys[at - 1] ?? ''));
  if (next && !isInOrder) return [];
  const steps = stepsIn(keys);
  const listed: Step[][] = [];
  for (let epoch = first; ; epoch++) {
    const own = steps.filter((step) => step.epoch === epoch);
    const mayGoOn = next && keys.at(-1)?.startsWith(`${epoch}/`);
    if (own.length === 0 || mayGoOn) return listed;
    listed.push(own.slice(0, stepsPerEpochMax));
  }
}

/** A public bucket that answers S3's ListObjectsV2, perhaps behind a CDN. */
export class S3Bucket implements Bucket {
  readonly #base: string;
  readonly #stallMs: number;
  #singly = { untilEpoch: 0, nextEpochs: singlyEpochsMin };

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

  async stepsFrom(epoch: number, requestsMax: number, signal: AbortSignal): Promise<Step[][]> {
    if (epoch < this.#singly.untilEpoch) return listEach(this, epoch, requestsMax, signal);
    // The same hundred: few enough for one page, even where `start-after` is ignored.
    const prefix = String(epoch).slice(0, -2);
    const query = { afterEpoch: epoch, keysMax: backlogKeysMax };
    const page = await this.#list(prefix, query, signal).catch((error: unknown) => {
      if (signal.aborted) throw error;
      this.#listSinglyFrom(epoch);
      if (error instanceof Throttled) throw error;
    });
    if (!page) return listEach(this, epoch, requestsMax, signal);

    const listed = wholeEpochsIn(page, epoch);
    if (listed.length === 0) {
      // Only the epoch's own listing can say that it is not out.
      const own = await listEach(this, epoch, 1, signal);
      if (own.length > 0) this.#listSinglyFrom(epoch);
      return own;
    }
    if (page.next && listed.length < pageEpochsMin) this.#listSinglyFrom(epoch);
    else this.#singly.nextEpochs = singlyEpochsMin;
    return listed;
  }

  #listSinglyFrom(epoch: number): void {
    const { nextEpochs } = this.#singly;
    // At the next power of ten, fewer epochs sort in between.
    const untilEpoch = Math.min(epoch + nextEpochs, 10 ** String(epoch).length);
    this.#singly = { untilEpoch, nextEpochs: 2 * nextEpochs };
  }

  async pageAt(place: Place, signal: AbortSignal): Promise<Page> {
    const { keys, next } = await this.#list('', place, signal);
    const epochs = stepsIn(keys).map(({ epoch }) => epoch);
    return { newest: epochs.length > 0 ? Math.max(...epochs) : undefined, next };
  }

  /** Tries the CDN's copy first, which spares the origin, but takes no "missing" from it. */
  async open(step: Step, signal: AbortSignal, isRetry: boolean): Promise<Download> {
    const url = new URL(keyOf(step), this.#base);
    if (isRetry) return this.#get(freshened(url), signal);
    return this.#get(url, signal).catch((error: unknown) => {
      if (error instanceof Throttled) throw error;
      return this.#get(freshened(url), signal);
    });
  }

  async #list(
    prefix: string,
    { token, afterEpoch, keysMax }: Query,
    signal: AbortSignal,
  ): Promise<Listing> {
    const url = new URL(this.#base);
    url.search = new URLSearchParams({ 'list-type': '2', prefix }).toString();
    if (token) url.searchParams.set('continuation-token', token);
    else if (afterEpoch !== undefined) url.searchParams.set('start-after', `${afterEpoch}/`);
    if (keysMax) url.searchParams.set('max-keys', `${keysMax}`);
    const { body } = await this.#get(freshened(url), signal);
    const xml = await textOf(withDeadline(body, this.#stallMs), pageBytesMax);
    return parsingTimeOf(this.#base).spend(() => parseListing(xml), signal);
  }

  async #get(url: URL, signal: AbortSignal): Promise<Download> {
    // No redirect is followed: the admins pinned this address, not wherever it may point to.
    const answer = await request(url, { signal, stallMs: this.#stallMs });
    const bytes = Number(answer.headers['content-length']) || undefined;
    if (answer.ok) return { body: answer.body, bytes };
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
