import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { fileURLToPath } from 'node:url';
import { selfSignedCertificate } from '../../packages/host/src/identity/certificate.js';

export function coniksFixture(path: string): string {
  return fileURLToPath(new URL(`../fixtures/coniks/${path}`, import.meta.url));
}

export function readConiksFixture(path: string) {
  return JSON.parse(readFileSync(coniksFixture(path), 'utf8'));
}

export function historyIn(name: string) {
  return readConiksFixture(`history/${name}.json`).DirectoryResponse.STR;
}

interface RangeRequest {
  Type: number;
  Request: { Username?: string; StartEpoch: number; EndEpoch: number };
}

/** Serves STRs as coniks-go does: over TLS at a port, or plainly at a path. */
export async function startConiksServer(address: number | string, { isStock = true } = {}) {
  const state = {
    strs: [],
    /** Epochs below this have been dropped from memory. */
    oldest: 0,
    /** Takes the place of every answer. */
    garbage: undefined as string | undefined,
    types: new Set<number>(),
  };
  const answer = ({ Type, Request: { Username, StartEpoch, EndEpoch } }: RangeRequest) => {
    state.types.add(Type);
    const isServed = isStock ? Type === 3 && Username : Type === 5;
    if (!isServed || StartEpoch > EndEpoch || StartEpoch >= state.strs.length)
      return { Error: 106 };
    if (StartEpoch < state.oldest) return { Error: 104 };
    return { Error: 100, DirectoryResponse: { STR: state.strs.slice(StartEpoch, EndEpoch + 1) } };
  };
  const serve = (socket: Socket) => {
    let request = '';
    socket.on('error', () => undefined);
    socket.on('data', (chunk) => {
      request += chunk;
    });
    socket.on('end', () => {
      if (request) socket.end(state.garbage ?? JSON.stringify(answer(JSON.parse(request))));
      else socket.destroy();
    });
  };

  const { privateKey } = generateKeyPairSync('ed25519');
  const key = privateKey.export({ format: 'pem', type: 'pkcs8' });
  const tls = { key, cert: await selfSignedCertificate(privateKey), allowHalfOpen: true };
  const server =
    typeof address === 'number'
      ? createTlsServer(tls, serve).listen(address, '127.0.0.1')
      : createServer({ allowHalfOpen: true }, serve).listen(address);
  await once(server, 'listening');
  const url = typeof address === 'number' ? `tcp://127.0.0.1:${address}` : `unix://${address}`;
  return Object.assign(state, { url, stop: () => server.close() });
}
