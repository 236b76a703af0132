import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Step } from '@quorate/core';
import { type AuditBlob, blobPath } from '@quorate/core/akd';
import { keyOf } from '../../packages/node/src/log-kinds/akd/bucket.js';

/** A log's bucket in memory, for an HTTP server to answer from. */
export class MemoryBucket {
  objects = new Map<string, Uint8Array>();
  requests = 0;
  /** So many of the next requests get 503. */
  failures = 0;
  /** Sees each request first. It may delay it, change its query, or answer it. */
  intercept: (url: URL, response: ServerResponse) => unknown = () => undefined;
  readonly #keysMax: number;

  constructor(keysMax = 1000) {
    this.#keysMax = keysMax;
  }

  /** Replaces all that it has with empty blobs for these steps. */
  hold(steps: Step[]): void {
    this.objects = new Map(steps.map((step) => [keyOf(step), new Uint8Array()]));
  }

  put({ step, blob }: AuditBlob): void {
    this.objects.set(blobPath(step), blob);
  }

  async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const url = new URL(request.url ?? '/', 'http://127.0.0.1');
    this.requests++;
    await this.intercept(url, response);
    if (response.headersSent) return;
    const blob = this.objects.get(url.pathname.slice(1));
    if (this.failures-- > 0) response.writeHead(503).end();
    else if (url.pathname === '/') response.end(this.#listing(url.searchParams));
    else if (blob) response.end(blob);
    else response.writeHead(404).end();
  }

  #listing(query: URLSearchParams): string {
    const prefix = query.get('prefix') ?? '';
    const after = query.get('continuation-token') ?? query.get('start-after') ?? '';
    const keysMax = Math.min(this.#keysMax, Number(query.get('max-keys') ?? Infinity));
    const keys = [...this.objects.keys()].filter((key) => key.startsWith(prefix) && key > after);
    const page = keys.sort().slice(0, keysMax);
    const contents = page.map((key) => `<Contents><Key>${key}</Key></Contents>`).join('');
    return `<ListBucketResult><IsTruncated>${keys.length > keysMax}</IsTruncated><NextContinuationToken>${page.at(-1)}</NextContinuationToken>${contents}</ListBucketResult>`;
  }
}
