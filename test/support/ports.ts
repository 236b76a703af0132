import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type Server } from 'node:net';

const blockSize = 80;
/** Below the range from which the system picks ports, so no outgoing connection takes one. */
const firstPort = 22_000;
const blockCount = 125;

async function hold(port: number): Promise<Server | undefined> {
  const server = createServer().listen(port, '127.0.0.1').unref();
  return once(server, 'listening').then(
    () => server,
    () => undefined,
  );
}

/** Loopback ports for one test. The block's first port is held, which keeps other tests off it. */
export class PortBlock {
  readonly #lock: Server;
  readonly #end: number;
  #next: number;

  private constructor(lock: Server, start: number) {
    this.#lock = lock;
    this.#next = start + 1;
    this.#end = start + blockSize;
  }

  static async reserve(): Promise<PortBlock> {
    for (let tries = 0; tries < 1000; tries++) {
      const start = firstPort + randomInt(blockCount) * blockSize;
      const ports = Array.from({ length: blockSize }, (_, offset) => start + offset);
      const lock = await hold(start);
      if (!lock) continue;
      const probes = await Promise.all(ports.slice(1).map(hold));
      await Promise.all(probes.map((probe) => probe && once(probe.close(), 'close')));
      if (!probes.includes(undefined)) return new PortBlock(lock, start);
      lock.close();
    }
    throw new Error('No block of ports is free');
  }

  /** The first of that many consecutive ports. */
  take(count = 1): number {
    if (this.#next + count > this.#end) throw new Error('The block of ports is used up');
    this.#next += count;
    return this.#next - count;
  }

  release(): void {
    this.#lock.close();
  }
}

export function endpointOf(url: string): { host: string; port: number } {
  const { hostname, port } = new URL(url);
  return { host: hostname, port: Number(port) };
}
