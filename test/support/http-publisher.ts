// A publisher that speaks plain HTTP, written from docs/publishing.md and not from the source.
import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { type ClientRequest, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { blobPath } from '@quorate/core/akd';

export interface SignedPut {
  path: string;
  headers: Record<string, string>;
  body: Uint8Array;
}

export class HttpPublisher {
  readonly #keys = generateKeyPairSync('ed25519');
  readonly publicKey = this.#keys.publicKey
    .export({ format: 'der', type: 'spki' })
    .subarray(-32)
    .toString('hex');
  readonly #quorum: string;

  constructor(quorum: string) {
    this.#quorum = quorum;
  }

  sign(namespace: string, { step, blob }): SignedPut {
    const [, previous, current] = blobPath(step).split('/');
    const proofHash = createHash('sha256').update(blob).digest('hex');
    const statement = JSON.stringify({
      current,
      epoch: step.epoch,
      namespace,
      previous,
      proofBytes: blob.length,
      proofHash,
      quorum: this.#quorum,
    });
    const signed = Buffer.from(`quorate/1/publication\n${statement}`);
    return {
      path: `/namespaces/${namespace}/epochs/${blobPath(step)}`,
      headers: {
        'content-length': `${blob.length}`,
        'quorate-proof-hash': proofHash,
        'quorate-signature': sign(null, signed, this.#keys.privateKey).toString('hex'),
      },
      body: blob,
    };
  }
}

export interface OpenPut {
  request: ClientRequest;
  /** The status is 0 if the connection was lost without an answer. */
  answer: Promise<{ status: number; body }>;
}

/** Sends the headers, and leaves the body to the caller. */
export function beginPut(url: string, { path, headers }: SignedPut, options = {}): OpenPut {
  const put = request(url + path, { method: 'PUT', headers, agent: false, ...options });
  put.on('error', () => undefined).flushHeaders();
  const answer = once(put, 'response').then(
    async ([response]) => ({ status: response.statusCode, body: JSON.parse(await text(response)) }),
    () => ({ status: 0, body: {} }),
  );
  return { request: put, answer };
}

export function put(url: string, signed: SignedPut): OpenPut['answer'] {
  const { request, answer } = beginPut(url, signed);
  request.end(signed.body);
  return answer;
}

export async function announce(url: string, name: string, body: unknown): OpenPut['answer'] {
  const init = { method: 'POST', body: JSON.stringify(body) };
  const response = await fetch(`${url}/namespaces/${name}/audits`, init);
  return { status: response.status, body: await response.json() };
}
