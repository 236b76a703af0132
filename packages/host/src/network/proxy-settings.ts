// Which proxy, if any, the environment names for an address.
import { BlockList, isIP } from 'node:net';
import { unescape as percentDecoded } from 'node:querystring';
import { parseUrl } from '@quorate/core/url';
import { hostOf, portOf } from './addresses.js';

export interface ProxyServer {
  /** What to call it in a message: a mistyped URL can have its password in any part. */
  name: string;
  /** Without the credentials. */
  url: URL;
  credentials: { user: string; password: string } | undefined;
}

const variablesByProtocol: Record<string, string[]> = {
  'http:': ['http_proxy', 'all_proxy'],
  'https:': ['https_proxy', 'all_proxy'],
  'tcp:': ['https_proxy', 'all_proxy'],
  // A proxy that was set for the web must not draw in the links that the quorum depends on.
  'wss:': ['wss_proxy'],
};

const proxyProtocols = ['http:', 'https:', 'socks5:', 'socks5h:'];

/** A proxy would take these for its own machine. */
const ownMachine = ['localhost', '127.0.0.0/8', '::1', '0.0.0.0', '::'];

/** The first that is set. Lower case comes before upper. */
function settingAmong(names: string[]): { variable: string; value: string } | undefined {
  return names
    .flatMap((name) => [name, name.toUpperCase()])
    .map((variable) => ({ variable, value: process.env[variable]?.trim() ?? '' }))
    .find(({ value }) => value !== '');
}

function isInRange(address: string, range: string): boolean {
  const [, first = '', bits] = /^([^/]+)(?:\/(\d+))?$/.exec(range) ?? [];
  if (isIP(first) !== isIP(address)) return false;
  const [family, bitsMax] = isIP(first) === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  const list = new BlockList();
  list.addSubnet(first, Math.min(Number(bits ?? bitsMax), bitsMax), family);
  return list.check(address, family);
}

/** An entry of NO_PROXY is `*`, a domain, an address or a range, perhaps with a port. */
function covers(entry: string, url: URL): boolean {
  const [, bare = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (port && Number(port) !== portOf(url)) return false;
  if (bare === '*') return true;
  const host = hostOf(url).toLowerCase().replace(/\.$/, '');
  if (isIP(host)) return isInRange(host, bare.replace(/[[\]]/g, ''));
  return `.${host}`.endsWith(`.${bare.replace(/^\*?\.|\.$/g, '')}`);
}

export function proxyFor(target: URL): ProxyServer | undefined {
  const setting = settingAmong(variablesByProtocol[target.protocol] ?? []);
  if (!setting) return undefined;
  const exempt =
    settingAmong(['no_proxy'])
      ?.value.toLowerCase()
      .split(/[,\s]+/) ?? [];
  if ([...ownMachine, ...exempt].some((entry) => covers(entry, target))) return undefined;

  const { variable, value } = setting;
  const url = parseUrl(value.includes('://') ? value : `http://${value}`);
  const isStray = url && `${url.pathname}${url.search}${url.hash}`.includes('@');
  if (!url?.hostname || isStray || !proxyProtocols.includes(url.protocol)) {
    throw new Error(
      `${variable} must be an http, https or socks5 URL, with any password percent-encoded`,
    );
  }
  const [user, password] = [percentDecoded(url.username), percentDecoded(url.password)];
  return {
    name: `the proxy in ${variable}`,
    url: new URL(`${url.protocol}//${url.host}`),
    credentials: user || password ? { user, password } : undefined,
  };
}
