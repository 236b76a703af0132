import { cpSync, readFileSync, renameSync, rmSync } from 'node:fs';
import type { PinsFile } from '@quorate/directory';
import { expect } from 'vitest';
import type { Cluster, Command } from '../support/cluster.js';
import { ServerProcess } from '../support/node-process.js';
import { editJson, matchingFile, readJson } from './files.js';
import { post, type Reply, request } from './http.js';
import { eventually, patiently, refusalIn } from './quorum.js';

export const keyOf = (digit: number): string => String(digit).repeat(64);

/** Not the default, so that a store which forgot its configuration would show. */
export const hashing = ['--configuration', 'experimental', '--domain-label', 'Upgrade'];

/** A directory's folder beside a cluster's, and the process of whichever build serves it. */
export class ServedDirectory {
  readonly dir: string;
  readonly pins: PinsFile;
  readonly #cluster: Cluster;
  #process: ServerProcess | undefined;

  private constructor(cluster: Cluster, dir: string) {
    this.#cluster = cluster;
    this.dir = dir;
    this.pins = readJson(`${dir}/pins.json`);
  }

  /** The quorum must be running. */
  static async create(cluster: Cluster, command: Command): Promise<ServedDirectory> {
    const dir = cluster.path('keys');
    const { directoryKey } = await command.json(
      ...['directory', 'init', 'keys', '--dir', dir, ...hashing],
      ...['--quorum', cluster.path('quorum.json'), '--port', `${cluster.ports.take()}`],
    );
    const authority = ['--publisher-key', directoryKey];
    await command.json('namespace', 'add', 'keys', ...authority, ...hashing, ...patiently);
    return new ServedDirectory(cluster, dir);
  }

  /** With the settings as they are. */
  async serve(build: string, ...flags: string[]): Promise<void> {
    await this.stop();
    this.#process = new ServerProcess(['directory', 'serve', '--dir', this.dir, ...flags], {
      build,
    });
    await this.#process.ready;
  }

  /** Resolves once it has kept every promise. */
  async publish(build: string): Promise<void> {
    await this.#serveWithPause(build, 0.1);
    await this.published();
  }

  /** Takes registrations, and leaves their promises open. None may be open yet. */
  holdBack(build: string): Promise<void> {
    return this.#serveWithPause(build, 86_400);
  }

  #serveWithPause(build: string, epochSeconds: number): Promise<void> {
    // No heartbeat, so that epochs come only of registrations, however slow the machine.
    editJson(`${this.dir}/directory.json`, { epochSeconds, heartbeatSeconds: 86_400 });
    return this.serve(build);
  }

  published(): Promise<void> {
    return eventually(async () => {
      const { promises, signedEpoch, publishedEpoch } = await this.get('/status');
      expect({ promises, signedEpoch }).toEqual({ promises: 0, signedEpoch: publishedEpoch });
      expect(signedEpoch).toBeGreaterThan(0);
    });
  }

  async stop(): Promise<void> {
    await this.#process?.stop();
  }

  async get(path: string) {
    return (await request(this.pins.url + path)).body;
  }

  register(name: string, key: string): Promise<Reply> {
    const credential = readFileSync(`${this.dir}/credential.txt`, 'utf8').trim();
    const headers = { authorization: `Bearer ${credential}` };
    return post(`${this.pins.url}/registrations`, { name, key, policy: 'normal' }, headers);
  }

  get pinning(): string[] {
    return ['--pins', `${this.dir}/pins.json`];
  }

  statePath(name: string): string {
    return this.#cluster.path(`${name}.state.json`);
  }

  /** The arguments of a command by the owner of `name`, who keeps a state file. */
  asOwner(verb: string, name: string, ...flags: string[]): string[] {
    const credential =
      verb === 'register' ? ['--credential-file', `${this.dir}/credential.txt`] : [];
    const state = ['--state', this.statePath(name)];
    return ['directory', verb, name, ...this.pinning, ...state, ...credential, ...flags];
  }

  /** Goes back to a copy from before a promise. Returns the record that its user's command writes. */
  async breakPromise(build: string, command: Command): Promise<string> {
    await this.stop();
    cpSync(this.dir, `${this.dir}.copy`, { recursive: true });
    await this.holdBack(build);
    await command.json(...this.asOwner('register', 'cheated', '--key', keyOf(8)));
    await this.stop();
    rmSync(this.dir, { recursive: true });
    renameSync(`${this.dir}.copy`, this.dir);

    await this.publish(build);
    await this.register('favoured', keyOf(9));
    await this.published();
    const result = await command.run(...this.asOwner('lookup', 'cheated'), '--json');
    expect(refusalIn(result)).toEqual({ status: 1, code: 'promise-broken' });
    return matchingFile(this.#cluster.dir, /^broken-promise-/);
  }
}
