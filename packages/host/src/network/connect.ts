// Every outgoing connection starts here. Aborting the signal destroys it, even once it is made.
import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { isIP, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { type ConnectionOptions, connect as connectTls, type TLSSocket } from 'node:tls';
import { reasonOf } from '../system/errors.js';
import { connectDirectly, hostOf, portOf } from './addresses.js';
import type { ProxyServer } from './proxy-settings.js';
import { trustedAuthorities } from './trust.js';

const socksFieldBytesMax = 255;

/** Starts TLS. It names the host, for routers that pass TLS on by name; RFC 6066 bars addresses. */
export async function secure(
  link: Duplex,
  url: URL,
  options: ConnectionOptions,
  signal: AbortSignal,
): Promise<TLSSocket> {
  const host = hostOf(url);
  const servername = isIP(host) ? undefined : host.replace(/\.$/, '');
  try {
    signal.throwIfAborted();
    const socket = connectTls({ ...options, socket: link, host, servername });
    // An error may come before the caller listens, or after it has left.
    socket.on('error', () => undefined);
    signal.addEventListener('abort', () => socket.destroy(signal.reason));
    await once(socket, 'secureConnect', { signal });
    return socket;
  } catch (error) {
    link.destroy();
    throw error;
  }
}

export function headersFor({ credentials }: ProxyServer): Record<string, string> {
  if (!credentials) return {};
  const basic = Buffer.from(`${credentials.user}:${credentials.password}`).toString('base64');
  return { 'proxy-authorization': `Basic ${basic}` };
}

/** Only the status is told, since a proxy's own words may quote the credentials. */
export function refusalOf(status: number | undefined): string {
  if (status !== 407) return `it answered ${status}`;
  return 'it answered 407, so check the user and password in its URL';
}

async function tunnelByConnect(link: Socket, proxy: ProxyServer, url: URL): Promise<void> {
  const path = `${url.hostname}:${portOf(url)}`;
  const headers = { host: path, connection: 'keep-alive', ...headersFor(proxy) };
  const asking = request({ method: 'CONNECT', path, headers, createConnection: () => link });
  const { statusCode = 0 } = await new Promise<IncomingMessage>((resolve, reject) => {
    asking.on('connect', resolve).on('error', reject).end();
    asking.on('close', () => reject(new Error('it gave no answer')));
  });
  if (statusCode < 200 || statusCode > 299) throw new Error(refusalOf(statusCode));
}

async function tunnelBySocks(link: Socket, proxy: ProxyServer, url: URL): Promise<void> {
  const host = hostOf(url);
  const { user = '', password = '' } = proxy.credentials ?? {};
  // The library would throw on these where nobody can catch it.
  if ([host, user, password].some((field) => Buffer.byteLength(field) > socksFieldBytesMax)) {
    throw new Error(`SOCKS takes no host, user or password over ${socksFieldBytesMax} bytes`);
  }
  const { SocksClient } = await import('socks');
  if (link.destroyed) throw link.errored ?? new Error('it gave no answer');
  await SocksClient.createConnection({
    command: 'connect',
    existing_socket: link,
    proxy: { type: 5, host: hostOf(proxy.url), port: portOf(proxy.url), userId: user, password },
    destination: { host, port: portOf(url) },
  });
}

export function speaksHttp({ url }: ProxyServer): boolean {
  return url.protocol.startsWith('http');
}

/** A connection to the proxy itself or, given a target, a tunnel through it. */
export async function connectToProxy(
  proxy: ProxyServer,
  signal: AbortSignal,
  target?: URL,
): Promise<Socket> {
  let link: Socket | undefined;
  try {
    link = await connectDirectly(proxy.url, signal);
    if (proxy.url.protocol === 'https:')
      link = await secure(link, proxy.url, trustedAuthorities(), signal);
    const tunnel = speaksHttp(proxy) ? tunnelByConnect : tunnelBySocks;
    if (target) await tunnel(link, proxy, target);
    return link;
  } catch (error) {
    link?.destroy();
    // Without the cause, which may hold the credentials.
    throw new Error(`${proxy.name}: ${reasonOf(signal.aborted ? signal.reason : error)}`);
  }
}

export function connectTo(
  url: URL,
  proxy: ProxyServer | undefined,
  signal: AbortSignal,
): Promise<Socket> {
  return proxy ? connectToProxy(proxy, signal, url) : connectDirectly(url, signal);
}
