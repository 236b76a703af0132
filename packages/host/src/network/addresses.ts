// Reaches a host that has several addresses, as RFC 8305 describes. Node's own way abandons each
// attempt when it starts the next, and so never reaches an address that is merely slow.
import dns, { type LookupAddress } from 'node:dns';
import { connect, isIP, type Socket } from 'node:net';

const staggerMs = 250;
const addressesMax = 16;

/** The host without the brackets that a URL puts around an IPv6 address. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

export function portOf({ port, protocol }: URL): number {
  if (port) return Number(port);
  if (protocol.startsWith('socks')) return 1080;
  return protocol === 'http:' ? 80 : 443;
}

/** The families take turns, since often all of one is dead. */
function inTurns(found: LookupAddress[]): string[] {
  const seen = new Map<number, number>();
  const ranked = found.map(({ address, family }) => {
    const rank = seen.get(family) ?? 0;
    seen.set(family, rank + 1);
    return { address, rank };
  });
  return ranked.sort((left, right) => left.rank - right.rank).map(({ address }) => address);
}

/** The first connection that any of the host's addresses accepts. Aborting `signal` destroys it. */
export function connectDirectly(url: URL, signal: AbortSignal): Promise<Socket> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const attempts = new Set<Socket>();
    const failures: Error[] = [];
    let waiting: string[] = [];
    let timer: NodeJS.Timeout | undefined;

    const stopAllBut = (winner?: Socket): void => {
      clearTimeout(timer);
      for (const socket of attempts) if (socket !== winner) socket.destroy();
      attempts.clear();
    };
    const tryNext = (): void => {
      clearTimeout(timer);
      const host = waiting.shift();
      if (host === undefined) {
        if (attempts.size === 0) reject(new AggregateError(failures, 'it has no address'));
        return;
      }
      const socket = connect({ host, port: portOf(url), noDelay: true });
      attempts.add(socket);
      timer = setTimeout(tryNext, staggerMs);
      socket.once('connect', () => {
        stopAllBut(socket);
        signal.addEventListener('abort', () => socket.destroy(signal.reason));
        resolve(socket);
      });
      socket.on('error', (error) => {
        if (!attempts.delete(socket)) return;
        failures.push(error);
        tryNext();
      });
    };
    const start = (error: Error | null, found: LookupAddress[]): void => {
      if (error || signal.aborted) {
        reject(error ?? signal.reason);
        return;
      }
      waiting = inTurns(found).slice(0, addressesMax);
      tryNext();
    };

    signal.addEventListener('abort', () => {
      stopAllBut();
      reject(signal.reason);
    });
    const host = hostOf(url);
    // As `net.connect` asks: only for the families that this machine has.
    const hints = process.platform === 'win32' ? 0 : dns.ADDRCONFIG;
    if (isIP(host)) start(null, [{ address: host, family: isIP(host) }]);
    else dns.lookup(host, { all: true, hints }, start);
  });
}
