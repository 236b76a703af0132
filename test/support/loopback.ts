// Servers, proxies, certificates and host names for one test, all on loopback.
import 'reflect-metadata';
import { KeyObject, webcrypto } from 'node:crypto';
import dns from 'node:dns';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, type RequestListener, request } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { connect, createServer as createTcpServer, type Server, type Socket } from 'node:net';
import { join } from 'node:path';
import { SubjectAlternativeNameExtension, X509CertificateGenerator } from '@peculiar/x509';
import { onTestFinished, vi } from 'vitest';
import { scratchDir } from './cli.js';

/** Returns the port. The server and its connections end with the test. */
export async function listen(server: Server): Promise<number> {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => undefined)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

export function serve(listener: RequestListener, tls?: object): Promise<number> {
  return listen(tls ? createHttpsServer(tls, listener) : createServer(listener));
}

/** Self-signed, so it is its own authority. `path` is its PEM file. */
export async function certificateFor(...hosts: string[]) {
  const algorithm = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
  const keys = await webcrypto.subtle.generateKey(algorithm, true, ['sign', 'verify']);
  const names = hosts.map((value) => ({ type: /^\d/.test(value) ? 'ip' : 'dns', value }));
  const certificate = await X509CertificateGenerator.createSelfSigned({
    name: 'CN=test',
    notBefore: new Date('2000-01-01T00:00:00Z'),
    notAfter: new Date('9999-12-31T23:59:59Z'),
    signingAlgorithm: algorithm,
    keys,
    extensions: [new SubjectAlternativeNameExtension(names)],
  });
  const cert = certificate.toString('pem');
  const path = join(scratchDir(), 'authority.pem');
  writeFileSync(path, cert);
  return {
    cert,
    path,
    key: KeyObject.from(keys.privateKey).export({ format: 'pem', type: 'pkcs8' }),
  };
}

/** The variables that route connections, all unset. */
export const noNetworkSettings = Object.fromEntries(
  ['http_proxy', 'https_proxy', 'all_proxy', 'wss_proxy', 'no_proxy', 'ssl_cert_file']
    .flatMap((name) => [name, name.toUpperCase()])
    .map((name) => [name, '']),
);

/** For this test, these are the only network settings and the only host names that there are. */
export function useNetwork(
  env: Record<string, string>,
  hosts: Record<string, string[]> = {},
): void {
  const settings = { ...noNetworkSettings, ...env };
  for (const [name, value] of Object.entries(settings)) vi.stubEnv(name, value);
  const lookup = vi.spyOn(dns, 'lookup').mockImplementation((host, _options, done) => {
    const addresses = hosts[host];
    if (!addresses) return setImmediate(done, Object.assign(new Error(), { code: 'ENOTFOUND' }));
    return setImmediate(
      done,
      null,
      addresses.map((address) => ({ address, family: 4 })),
    );
  });
  onTestFinished(() => {
    vi.unstubAllEnvs();
    lookup.mockRestore();
  });
}

const proxyUser = 'operator';
export const proxyPassword = 'pass@word/1';
const userInfo = `${proxyUser}:${encodeURIComponent(proxyPassword)}`;

/** As many proxies do, it ends the whole tunnel when its client half closes. */
function tunnel(client: Socket, port: number, greeting: string | Buffer): void {
  const far = connect(port, '127.0.0.1', () => {
    client.write(greeting);
    client.pipe(far).pipe(client);
  });
  far.on('error', () => client.destroy());
  for (const event of ['end', 'close']) client.on(event, () => far.destroy());
}

/** An HTTP proxy that wants credentials, and finds every host on this machine. */
export async function startProxy(tls?: object) {
  const seen: string[] = [];
  const admits = ({ method, url, headers }): boolean => {
    seen.push(`${method} ${url}`);
    return headers['proxy-authorization'] === `Basic ${btoa(`${proxyUser}:${proxyPassword}`)}`;
  };
  const server = tls ? createHttpsServer(tls) : createServer();
  server.on('request', (asked, response) => {
    if (!admits(asked)) return void response.writeHead(407).end();
    const { port, pathname, search } = new URL(asked.url);
    const { method, headers } = asked;
    const onward = request({ host: '127.0.0.1', port, path: pathname + search, method, headers });
    onward.on('response', (got) => got.pipe(response.writeHead(got.statusCode, got.headers)));
    asked.pipe(onward.on('error', () => response.destroy()));
  });
  server.on('connect', (asked, client) => {
    client.on('error', () => undefined);
    if (!admits(asked)) return void client.end('HTTP/1.1 407 Who are you\r\n\r\n');
    tunnel(client, Number(asked.url.split(':').at(-1)), 'HTTP/1.1 200 OK\r\n\r\n');
  });
  return { seen, url: `${tls ? 'https' : 'http'}://${userInfo}@127.0.0.1:${await listen(server)}` };
}

/** The same for SOCKS5, as RFC 1928 and RFC 1929 have it. It takes host names only. */
export async function startSocksProxy() {
  const seen: string[] = [];
  const shakeHands = async (client: Socket): Promise<void> => {
    await once(client, 'data');
    client.write(Buffer.of(5, 2));
    const [login] = await once(client, 'data');
    if (!login.includes(proxyPassword)) return void client.end(Buffer.of(1, 1));
    client.write(Buffer.of(1, 0));
    const [command] = await once(client, 'data');
    const port = command.readUInt16BE(command.length - 2);
    seen.push(`CONNECT ${command.subarray(5, -2)}:${port}`);
    tunnel(client, port, Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0));
  };
  const port = await listen(createTcpServer((client) => shakeHands(client).catch(() => undefined)));
  return { seen, url: `socks5://${userInfo}@127.0.0.1:${port}` };
}
