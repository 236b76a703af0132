import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { QuorateError } from '@quorate/core';

/** Held open together, so that no two are the same. */
export async function freePortPairs(count: number): Promise<{ wss: number; http: number }[]> {
  const servers = Array.from({ length: 2 * count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports.slice(0, count).map((wss, index) => ({ wss, http: ports[count + index] ?? 0 }));
}

/** Real node processes, run from folders under one directory. */
export class Cluster {
  readonly #dir: string;
  readonly #processes = new Map<string, ChildProcess>();

  constructor(dir: string) {
    this.#dir = dir;
  }

  /** Resolves with the process id once the node listens. */
  async start(name: string): Promise<number | undefined> {
    const script = new URL('./quorate.js', import.meta.url);
    const { QUORATE_PASSPHRASE_FILE: _unused, ...env } = process.env;
    const child = fork(script, ['node', '--dir', join(this.#dir, name)], {
      env,
      stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
    });
    this.#processes.set(name, child);
    const log = createInterface({ input: child.stdout as NodeJS.ReadableStream });
    await new Promise<void>((resolve, reject) => {
      log.on('line', (line) => line.includes('"msg":"ready"') && resolve());
      child.once('exit', () => reject(new QuorateError('unreachable', `${name} did not start.`)));
    });
    return child.pid;
  }

  async kill(name: string): Promise<void> {
    const child = this.#processes.get(name);
    if (!child || child.exitCode !== null || child.signalCode !== null) return;
    child.kill('SIGKILL');
    await once(child, 'exit');
  }

  async killAll(): Promise<void> {
    await Promise.all([...this.#processes.keys()].map((name) => this.kill(name)));
  }
}
