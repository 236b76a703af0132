import { once } from 'node:events';
import { createServer } from 'node:http';
import type { Service } from '../support/s3.js';

/**
 * A proxy in front of a bucket that closes the connection straight after each answer. Every other
 * answer states no length, so that only the closing ends it, as in HTTP/1.0.
 */
export async function startClosingFront(port: number, bucketUrl: string): Promise<Service> {
  let answers = 0;
  const server = createServer(async ({ url = '/' }, response) => {
    try {
      const answer = await fetch(new URL(url, bucketUrl));
      const body = Buffer.from(await answer.arrayBuffer());
      if (answers++ % 2 === 0) response.setHeader('content-length', body.length);
      else response.removeHeader('transfer-encoding');
      response.writeHead(answer.status, { connection: 'close' }).end(body);
    } catch {
      response.destroy();
    }
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${port}`, stop: () => server.close().closeAllConnections() };
}
