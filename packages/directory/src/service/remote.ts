import { attempt, type ErrorCode, errorCodes, QuorateError } from '@quorate/core';
import { type Binding, historyBytesMax } from '@quorate/core/client';
import { parseJson } from '@quorate/host/files';
import { type HttpAnswer, type HttpRequest, request, textOf } from '@quorate/host/network';
import { reasonOf } from '@quorate/host/system';
import { z } from 'zod';

const answerBytesMax = 4 * historyBytesMax;
const refusalSchema = z.object({ code: z.enum(errorCodes), message: z.string().max(1000) });
const refusalCodes: ErrorCode[] = [
  'usage',
  'unauthorized',
  'policy-violated',
  'registration-pending',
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

  answerAbout(name: string): Promise<unknown> {
    return this.#request(`keys?${new URLSearchParams({ name })}`, {});
  }

  register(name: string, binding: Binding, credential: string): Promise<unknown> {
    return this.#request('registrations', {
      method: 'POST',
      headers: { authorization: `Bearer ${credential}`, 'content-type': 'application/json' },
      body: Buffer.from(JSON.stringify({ name, ...binding })),
    });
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
