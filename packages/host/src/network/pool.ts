// Keeps HTTP connections for the next request, and opens new ones by the right route.
import { Agent, type ClientRequest, type ClientRequestArgs, request } from 'node:http';
import type { Duplex } from 'node:stream';
import { connectTo, connectToProxy, headersFor, secure, speaksHttp } from './connect.js';
import { Deadline } from './deadline.js';
import type { ProxyServer } from './proxy-settings.js';
import { trustedAuthorities } from './trust.js';

const connectMs = 10_000;
/** Under the 5 s after which many servers close an idle connection. */
const idleMs = 4000;
const headerBytesMax = 16 * 1024;

interface Routed extends ClientRequestArgs {
  /** Requests with the same route share connections. */
  route: string;
  open(): Promise<Duplex>;
}

class Pool extends Agent {
  override getName(options: Routed): string {
    return options.route;
  }

  override createConnection(
    options: Routed,
    done: (error: Error | null, socket: Duplex) => void,
  ): undefined {
    options.open().then((socket) => done(null, socket), done as (error: Error) => void);
  }
}

const pool = new Pool({ keepAlive: true, timeout: idleMs });

/** Proxies commonly tunnel only to port 443, so plain HTTP is handed to them whole. */
function isForwarded(url: URL, proxy: ProxyServer): boolean {
  return url.protocol === 'http:' && speaksHttp(proxy);
}

async function open(
  url: URL,
  proxy: ProxyServer | undefined,
  cancel: AbortSignal,
): Promise<Duplex> {
  const deadline = new Deadline(connectMs, cancel);
  const { signal } = deadline;
  try {
    if (proxy && isForwarded(url, proxy)) return await connectToProxy(proxy, signal);
    const link = await connectTo(url, proxy, signal);
    return url.protocol === 'https:' ? await secure(link, url, trustedAuthorities(), signal) : link;
  } finally {
    deadline.clear();
  }
}

/** The caller sends the body, and listens for errors. `signal` ends the wait for a connection. */
export function startRequest(
  url: URL,
  proxy: ProxyServer | undefined,
  { method, headers }: { method: string; headers: Record<string, string> },
  signal: AbortSignal,
): ClientRequest {
  const forwarder = proxy && isForwarded(url, proxy) ? proxy : undefined;
  const options: Routed = {
    agent: pool,
    route: `${url.origin} ${proxy?.url ?? ''}`,
    open: () => open(url, proxy, signal),
    method,
    path: `${forwarder ? url.origin : ''}${url.pathname}${url.search}`,
    headers: { ...headers, host: url.host, ...(forwarder && headersFor(forwarder)) },
    maxHeaderSize: headerBytesMax,
  };
  return request(options);
}
