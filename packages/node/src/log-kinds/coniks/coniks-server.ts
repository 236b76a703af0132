// The transport of coniks-go: one request, a half-close, and one response.
import { connect } from 'node:net';
import { addAbortSignal, Duplex } from 'node:stream';
import { QuorateError, type Step } from '@quorate/core';
import {
  type ConiksLog,
  FailedResponse,
  readResponse,
  recordOf,
  requestTypes,
  type Str,
  signedStepIn,
  statuses,
} from '@quorate/core/coniks';
import { verifyNatively } from '@quorate/host/identity';
import { connectTo, Deadline, proxyFor, secure } from '@quorate/host/network';
import { parsingTimeOf } from '../../sources/parsing-time.js';
import type { Source } from '../../sources/source.js';

const batchEpochs = 16;
/** A batch with paths of the greatest depth stays below this. */
const responseBytesMax = 2 ** 20;
/** A stock server gives STRs only along with the paths of some name. Any will do. */
const anyName = 'quorate';

/** Many proxies close a tunnel that is half closed. TLS's own notice of the end still passes. */
function withoutHalfClose(tunnel: Duplex): Duplex {
  const link = new Duplex({
    read: () => tunnel.resume(),
    write: (chunk, _encoding, done) => tunnel.write(chunk, done),
    destroy(error, done) {
      tunnel.destroy();
      done(error);
    },
  });
  tunnel.on('data', (chunk) => link.push(chunk) || tunnel.pause());
  tunnel.on('end', () => link.push(null)).on('error', (error) => link.destroy(error));
  return link;
}

/** Anyone may answer in the server's place, so it hands out only what the directory signed. */
export class ConiksServer implements Source {
  readonly #url: URL;
  readonly #log: ConiksLog;
  readonly #stallMs: number;
  #isStock = false;

  constructor(source: string, log: ConiksLog, stallMs: number) {
    this.#log = log;
    this.#url = new URL(source);
    this.#stallMs = stallMs;
  }

  async stepsAt(epoch: number, signal: AbortSignal): Promise<Step[]> {
    const [str] = await this.#strsFrom(epoch, 1, signal);
    return str ? [this.#stepIn(str, epoch)] : [];
  }

  async stepsFrom(first: number, _requestsMax: number, signal: AbortSignal): Promise<Step[][]> {
    const strs = await this.#strsFrom(first, batchEpochs, signal);
    const listed: Step[][] = [];
    try {
      for (const str of strs.slice(0, batchEpochs)) {
        listed.push([this.#stepIn(str, first + listed.length)]);
      }
    } catch (error) {
      // A bad STR is reported when its turn comes, and does not hold back those before it.
      if (listed.length === 0) throw error;
    }
    return listed;
  }

  isDropped(error: unknown): boolean {
    return error instanceof FailedResponse;
  }

  #stepIn(str: Str, epoch: number): Step {
    if (str.epoch === epoch) return signedStepIn(recordOf(str), this.#log, verifyNatively);
    const message = `${this.#url} was asked for epoch ${epoch}, and gave epoch ${str.epoch}.`;
    throw new QuorateError('message-malformed', message);
  }

  async #strsFrom(epoch: number, epochs: number, signal: AbortSignal): Promise<Str[]> {
    const range = { StartEpoch: epoch, EndEpoch: epoch + epochs - 1 };
    const history = this.#isStock ? [] : await this.#ask(requestTypes.history, range, signal);
    if (history.length > 0) return history;
    // A stock server refuses a history request with the status that also means "not yet".
    const monitored = await this.#ask(
      requestTypes.monitor,
      { Username: anyName, ...range },
      signal,
    );
    this.#isStock ||= monitored.length > 0;
    return monitored;
  }

  async #ask(type: number, request: object, signal: AbortSignal): Promise<Str[]> {
    const text = await this.#exchange(JSON.stringify({ Type: type, Request: request }), signal);
    try {
      return await parsingTimeOf(this.#url.href).spend(() => readResponse(text).strs, signal);
    } catch (error) {
      if (error instanceof FailedResponse && error.status === statuses.malformed) return [];
      if (error instanceof FailedResponse || !(error instanceof QuorateError)) throw error;
      throw new QuorateError(error.code, `${this.#url}: ${error.message}`);
    }
  }

  async #exchange(request: string, signal: AbortSignal): Promise<string> {
    const deadline = new Deadline(this.#stallMs, signal);
    const chunks: Buffer[] = [];
    let bytes = 0;
    let socket: Duplex | undefined;
    try {
      socket = await this.#connect(deadline.signal);
      socket.end(request);
      for await (const chunk of socket as AsyncIterable<Buffer>) {
        bytes += chunk.length;
        if (bytes > responseBytesMax) throw new Error('its answer is too large');
        chunks.push(chunk);
      }
    } finally {
      deadline.clear();
      socket?.destroy();
    }
    return Buffer.concat(chunks).toString();
  }

  async #connect(signal: AbortSignal): Promise<Duplex> {
    const url = this.#url;
    if (url.protocol === 'unix:') {
      return addAbortSignal(signal, connect(decodeURIComponent(url.pathname)));
    }
    const proxy = proxyFor(url);
    const link = await connectTo(url, proxy, signal);
    // These servers make their own certificates. The signature on each STR is what is trusted.
    const trust = { rejectUnauthorized: false };
    return secure(proxy ? withoutHalfClose(link) : link, url, trust, signal);
  }
}
