import { once } from 'node:events';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Config, readConfig, writeConfig } from '../../packages/node/src/folder/config.js';
import type { Cluster } from '../../test/support/cluster.js';
import { DelayLine } from './delay-line.js';

export type Condition = 'slow' | 'frozen' | 'cut';

const slowMs = 60;
const preload = new URL('./own-address.mjs', import.meta.url).href;

/** A proxy in front of each node, through which one node's links can be slowed, frozen or cut. */
export class Links {
  /** Added between any two nodes. Clients are not delayed by it. */
  roundTripMs = 0;
  readonly #cluster: Cluster;
  readonly #settings: Partial<Config>;
  readonly #addresses = new Map<string, string>();
  readonly #conditions = new Map<string, Condition>();
  readonly #servers: Server[] = [];
  readonly #open = new Map<Socket, string[]>();

  /** `settings` go into the config of each node that is fronted. */
  constructor(cluster: Cluster, settings: Partial<Config> = {}) {
    this.#cluster = cluster;
    this.#settings = settings;
    cluster.environmentOf = (name) => ({
      NODE_OPTIONS: `--import=${preload}`,
      SOAK_ADDRESS: this.#addresses.get(name) ?? '',
    });
  }

  /** False for running nodes means that they pass for clients, and would not be delayed. */
  get seesNodesDial(): boolean {
    return [...this.#open.values()].some((ends) => this.#joinsNodes(ends));
  }

  /** Moves a node that is not yet running to an address of its own, and listens in its place. */
  async front(name: string): Promise<void> {
    const path = this.#cluster.path(name, 'config.json');
    const config = await readConfig(path);
    const hidden = { ...config.listen, host: `127.0.0.${this.#addresses.size + 2}` };
    this.#addresses.set(name, hidden.host);
    await writeConfig(path, { ...config, ...this.#settings, listen: hidden });
    const server = createServer({ noDelay: true }, (near) => {
      const ends = [hidden.host, near.remoteAddress ?? ''];
      const far = connect({ ...hidden, noDelay: true });
      void this.#carry(near, far, ends);
      void this.#carry(far, near, ends);
    });
    this.#servers.push(server);
    await once(server.listen(config.listen), 'listening');
  }

  set(name: string, condition: Condition | undefined): void {
    const address = this.#addresses.get(name) ?? '';
    if (condition) this.#conditions.set(address, condition);
    else this.#conditions.delete(address);
    for (const [socket, ends] of this.#open) if (this.#has(ends, 'cut')) socket.destroy();
  }

  close(): void {
    for (const server of this.#servers) server.close();
    for (const socket of this.#open.keys()) socket.destroy();
  }

  #has(ends: string[], condition: Condition): boolean {
    return ends.some((address) => this.#conditions.get(address) === condition);
  }

  #joinsNodes(ends: string[]): boolean {
    return ends.every((end) => [...this.#addresses.values()].includes(end));
  }

  #delayMsBetween(ends: string[]): number {
    return (
      (this.#joinsNodes(ends) ? this.roundTripMs / 2 : 0) + (this.#has(ends, 'slow') ? slowMs : 0)
    );
  }

  async #carry(from: Socket, to: Socket, ends: string[]): Promise<void> {
    this.#open.set(from, ends);
    const line = new DelayLine(to);
    try {
      for await (const chunk of from) {
        if (this.#has(ends, 'cut')) break;
        while (this.#has(ends, 'frozen')) await sleep(20);
        await line.send(chunk, this.#delayMsBetween(ends));
      }
    } catch {
      // A reset is what a killed node leaves behind.
    }
    await line.drained();
    this.#open.delete(from);
    to.destroy();
  }
}
