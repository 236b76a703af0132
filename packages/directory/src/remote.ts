import { attempt, type ErrorCode, errorCodes, QuorateError } from '@quorate/core';
import { type Binding, historyBytesMax } from '@quorate/core/client';
import { parseJson } from '@quorate/host/files';
import { type HttpAnswer, type HttpRequest, request, textOf } from '@quorate/host/network';
import { reasonOf } from '@quorate/host/system';
import { z } from 'zod';

const answerBytesMax = 4 * historyBytesMax;
/** Some tens of thousands of versions. Without a bound, a directory could send pages for ever. */
const pagesBytesMax = 256 * 2 ** 20;
const refusalSchema = z.object({ code: z.enum(errorCodes), message: z.string().max(1000) });
const refusalCodes: ErrorCode[] = [
  'usage',
  'unauthorized',
  'policy-violated',
  'registration-pending',
  'change-stale',
  'limit-exceeded',
  'busy',
  'read-only',
];

/** Fetches a directory's answers. It verifies nothing: that is the client's work. */
export class RemoteDirectory {
  readonly #url: string;
  readonly #timeoutMs: number;

  constructor(url: string, timeoutMs: number) {
    this.#url = url.replace(/\/*$/, '/');
    this.#timeoutMs = timeoutMs;
  }

  /** One answer, or the list of its pages. */
  async answerAbout(name: string, from: number): Promise<unknown> {
    return this.#withLaterPages(name, await this.#page(name, from));
  }

  /** `version` goes only with more than a key and a policy, since release 0.1 refuses the field. */
  async register(
    registration: Binding & { name: string; version?: number },
    from: number,
    credential: string,
  ): Promise<unknown> {
    const first = await this.#request(`registrations?from=${from}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${credential}`, 'content-type': 'application/json' },
      body: Buffer.from(JSON.stringify(registration)),
    });
    return this.#withLaterPages(registration.name, first);
  }

  #page(name: string, from: number): Promise<unknown> {
    return this.#request(`keys?${new URLSearchParams({ name, from: String(from) })}`, {});
  }

  async #withLaterPages(name: string, first: unknown): Promise<unknown> {
    const pages = [first];
    for (let bytes = 0; ; ) {
      const { next } = Object(pages.at(-1));
      if (!Number.isSafeInteger(next)) return pages.length === 1 ? first : pages;
      const page = await this.#page(name, next);
      // A page that is not the last is never small, so a small one counts as if it were not.
      bytes += Math.max(JSON.stringify(page).length, 2 ** 20);
      if (bytes > pagesBytesMax)
        throw this.#unreachable(`its pages have over ${pagesBytesMax} bytes`);
      pages.push(page);
    }
  }

  async #request(path: string, init: Partial<HttpRequest>): Promise<unknown> {
    let response: HttpAnswer;
    let json: unknown;
    try {
      const limits = { stallMs: this.#timeoutMs, totalMs: this.#timeoutMs };
      response = await request(new URL(path, this.#url), { ...init, ...limits });
      const text = await textOf(response.body, answerBytesMax);
      json = attempt(() => parseJson(text, 'its answer'));
    } catch (error) {
      throw this.#unreachable(reasonOf(error));
    }
    if (response.ok && json !== undefined) return json;
    const refusal = refusalSchema.safeParse(json).data;
    if (!refusal) throw this.#unreachable(`it sent status ${response.status}, and no answer`);
    // A refusal is unsigned, so it must not pass for something that the client has proven.
    const code = refusalCodes.includes(refusal.code) ? refusal.code : 'unreachable';
    throw new QuorateError(code, `The directory says: ${refusal.message.replace(/\p{Cc}/gu, ' ')}`);
  }

  #unreachable(reason: string): QuorateError {
    return new QuorateError('unreachable', `No answer from the directory ${this.#url}: ${reason}.`);
  }
}
