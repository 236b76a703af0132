// How long, and how many, connections and requests may hold a server's descriptors.
import type { IncomingMessage, Server } from 'node:http';
import type { Socket } from 'node:net';

const shielded = new WeakSet<Socket>();
const bodyTimers = new WeakMap<IncomingMessage, NodeJS.Timeout>();

/** Keeps a connection from being dropped for a newer one. The caller bounds how many it shields. */
export function shield(socket: Socket): () => void {
  shielded.add(socket);
  return () => shielded.delete(socket);
}

function idlestOf(byLastUse: Set<Socket>): Socket | undefined {
  for (const socket of byLastUse) if (!shielded.has(socket)) return socket;
  return undefined;
}

/** Under TLS, a request's socket is another object than its connection's, with the same ends. */
function endsOf({ localAddress, remoteAddress, remotePort }: Socket): string {
  return `${localAddress} ${remoteAddress} ${remotePort}`;
}

/** The connection that has been idle longest makes room, so a crowd cannot lock out a health check. */
export function limitConnections(server: Server, connectionsMax: number): void {
  const byLastUse = new Set<Socket>();
  const byEnds = new Map<string, Socket>();
  server.on('request', ({ socket }) => {
    const used = byEnds.get(endsOf(socket));
    if (used && byLastUse.delete(used)) byLastUse.add(used);
  });
  server.on('connection', (socket: Socket) => {
    const idlest = byLastUse.size >= connectionsMax && idlestOf(byLastUse);
    if (idlest) byLastUse.delete(idlest.destroy());
    const ends = endsOf(socket);
    byLastUse.add(socket);
    byEnds.set(ends, socket);
    socket.once('close', () => {
      byLastUse.delete(socket);
      if (byEnds.get(ends) === socket) byEnds.delete(ends);
    });
  });
  // A failed accept costs one connection and no more.
  server.on('error', () => undefined);
}

/** Drops the connection unless the body has arrived by then. A later call replaces an earlier one. */
export function limitBodyTime(request: IncomingMessage, ms: number): void {
  const { headers, socket } = request;
  clearTimeout(bodyTimers.get(request));
  const hasBody = 'content-length' in headers || 'transfer-encoding' in headers;
  if (!hasBody || request.complete || socket.destroyed) return;
  const timer = setTimeout(() => request.complete || socket.destroy(), ms).unref();
  bodyTimers.set(request, timer);
  request.once('close', () => clearTimeout(timer));
}
