// A large proof has a connection of its own, so that it holds up no vote.
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createWebSocketStream, type WebSocket } from 'ws';
import { chunksOf, type ProofData } from '../files/chunks.js';
import { hostLimits } from '../system/limits.js';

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
