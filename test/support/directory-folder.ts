import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { PinsFile } from '@quorate/directory';
import { quorate, quorateJson, type Result } from './cli.js';
import type { Cluster } from './cluster.js';
import { ServerProcess } from './node-process.js';

export function databaseFlags(url: string | undefined): string[] {
  return url ? ['--database', url] : [];
}

/** One `quorate directory serve`. */
export class DirectoryProcess extends ServerProcess {
  readonly url: string;
  readonly #credential: string;

  constructor(dir: string, port: number, flags: string[]) {
    super(['directory', 'serve', '--dir', dir, '--port', `${port}`, ...flags]);
    this.url = `http://127.0.0.1:${port}`;
    this.#credential = readFileSync(join(dir, 'credential.txt'), 'utf8').trim();
  }

  /** Posts the body, if there is one. */
  async ask(path: string, body?: object) {
    const headers = { authorization: `Bearer ${this.#credential}` };
    const init = body && { method: 'POST', headers, body: JSON.stringify(body) };
    const response = await fetch(this.url + path, init);
    return { status: response.status, ...((await response.json()) as Record<string, never>) };
  }

  register(name: string, key: string) {
    return this.ask('/registrations', { name, key, policy: 'normal' });
  }
}

/** A directory's folder beside a running cluster, which signs its epochs. */
export class DirectoryFolder {
  readonly dir: string;
  readonly pins: PinsFile;
  readonly port: number;
  readonly #processes: DirectoryProcess[] = [];

  private constructor(dir: string, pins: PinsFile, port: number) {
    this.dir = dir;
    this.pins = pins;
    this.port = port;
  }

  static async create(
    cluster: Cluster,
    name: string,
    ...flags: string[]
  ): Promise<DirectoryFolder> {
    const [dir, port] = [cluster.path(name), cluster.ports.take()];
    const quorum = ['--quorum', cluster.path('quorum.json')];
    const pins = await quorateJson<PinsFile>([
      'directory',
      'init',
      name,
      '--dir',
      dir,
      ...quorum,
      '--port',
      `${port}`,
      ...flags,
    ]);
    await cluster.addNamespace(name, pins.directoryKey);
    const folder = new DirectoryFolder(dir, pins, port);
    folder.configure({ epochSeconds: 0.1 });
    return folder;
  }

  configure(changes: object): void {
    const path = join(this.dir, 'directory.json');
    writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), ...changes }));
  }

  /** It may not be ready yet. */
  start({ port = this.port, dir = this.dir, readOnly = false } = {}): DirectoryProcess {
    const process = new DirectoryProcess(dir, port, readOnly ? ['--read-only'] : []);
    this.#processes.push(process);
    return process;
  }

  async serve(options: Parameters<DirectoryFolder['start']>[0] = {}): Promise<DirectoryProcess> {
    const process = this.start(options);
    await process.ready;
    return process;
  }

  async stop(): Promise<void> {
    await Promise.all(this.#processes.splice(0).map((process) => process.stop()));
  }

  /** A `quorate directory` command, with the pins, the credential and a state file. */
  run(...args: string[]): Promise<Result> {
    return quorate(['directory', ...args], this.#options);
  }

  json(...args: string[]) {
    return quorateJson(['directory', ...args], this.#options);
  }

  get #options(): { env: Record<string, string> } {
    const env = {
      QUORATE_PINS: join(this.dir, 'pins.json'),
      QUORATE_CREDENTIAL_FILE: join(this.dir, 'credential.txt'),
      QUORATE_STATE: `${this.dir}.state.json`,
    };
    return { env };
  }
}
