import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { type AuditBlob, blobPath } from '@quorate/core/akd';

/** A log's bucket on loopback, for the members and for plexi. */
export class BucketServer {
  readonly url: string;
  readonly #server: Server;
  readonly #blobs = new Map<string, Uint8Array>();

  private constructor(port: number) {
    this.url = `http://127.0.0.1:${port}/`;
    this.#server = createServer(({ url = '' }, response) => {
      const { pathname, searchParams } = new URL(url, this.url);
      const prefix = searchParams.get('prefix');
      if (prefix !== null) return void response.end(this.#listing(prefix));
      const blob = this.#blobs.get(pathname.slice(1));
      response.writeHead(blob ? 200 : 404).end(blob);
    }).listen(port, '127.0.0.1');
  }

  static async start(port: number): Promise<BucketServer> {
    const bucket = new BucketServer(port);
    await once(bucket.#server, 'listening');
    return bucket;
  }

  #listing(prefix: string): string {
    const keys = [...this.#blobs.keys()].filter((key) => key.startsWith(prefix));
    const contents = keys.map((key) => `<Contents><Key>${key}</Key></Contents>`).join('');
    return `<ListBucketResult><IsTruncated>false</IsTruncated>${contents}</ListBucketResult>`;
  }

  /** Replaces whatever was stored for that step. */
  put({ step, blob }: AuditBlob): void {
    this.#blobs.set(blobPath(step), blob);
  }

  stop(): void {
    this.#server.close().closeAllConnections();
  }
}
