// A large proof has a connection of its own, so that it holds up no vote.
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createWebSocketStream, type WebSocket } from 'ws';
import { hostLimits } from '../limits.js';

/** A proof in memory, or the path of a file that holds it. */
export type ProofData = Uint8Array | string;

export function chunksOf(proof: ProofData): Readable {
  const { chunkBytes } = hostLimits;
  if (typeof proof === 'string') {
    // The file may be gone before anyone reads; the reader then sees the error.
    return createReadStream(proof, { highWaterMark: chunkBytes }).on('error', () => undefined);
  }
  const count = Math.ceil(proof.length / chunkBytes);
  return Readable.from(
    Array.from({ length: count }, (_, at) =>
      proof.subarray(at * chunkBytes, (at + 1) * chunkBytes),
    ),
  );
}

export async function sendChunks(
  socket: WebSocket,
  proof: ProofData,
  onSent?: (bytes: number) => void,
): Promise<void> {
  const chunks = chunksOf(proof);
  const stream = createWebSocketStream(socket).resume();
  socket.resume();
  const sending = pipeline(chunks, stream, { signal: AbortSignal.timeout(hostLimits.transferMs) });
  if (onSent) chunks.on('data', (chunk: Buffer) => onSent(chunk.length));
  await sending;
}

export function receiveChunks(socket: WebSocket): Readable {
  const stream = createWebSocketStream(socket, { readableHighWaterMark: hostLimits.chunkBytes });
  // Whoever reads the stream sees the error; until then it must not be an uncaught one.
  return stream.on('error', () => undefined);
}
