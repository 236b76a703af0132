import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { attestationFrom, prepareEpoch, QuorumClient } from '@quorate/client';
import { type Attestation, logKindOf } from '@quorate/core';
import { type AuditBlob, stepOf } from '@quorate/core/akd';
import type { Scheme } from '@quorate/core/custody';
import { type Identity, readKeyFolder, readQuorumFile } from '@quorate/host/identity';
import { createLocalQuorum, createNodeFolder, joinQuorum } from '@quorate/node/folder';
import type { Card, Change, Lineage, Receipt } from '@quorate/protocol';
import { writeChange } from '../../packages/admin-cli/src/quorum/changes.js';
import { quorate, quorateJson, type Result, scratchDir } from './cli.js';
import { NodeProcess } from './node-process.js';
import { PortBlock } from './ports.js';

/** Long enough for a machine that runs several clusters at once. */
const timeoutMs = 90_000;

/** The `quorate` command, as a cluster's admin runs it. */
export type Command = Pick<Cluster, 'run' | 'json'>;

/**
 * Real node processes on loopback. `run` and `json` drive them through the command; the other
 * methods use the client in this process, which is quicker where the command is not under test.
 */
export class Cluster {
  readonly dir: string;
  readonly ports: PortBlock;
  readonly admin: { identity: Identity; lineage: Lineage };
  /** The first quorum key. */
  readonly publicKey: string;
  environmentOf = (_name: string): Record<string, string> => ({});
  /** The build that a node is next started from. By default, this checkout's. */
  buildOf = (_name: string): string | undefined => undefined;
  readonly #processes = new Map<string, NodeProcess>();

  private constructor(dir: string, ports: PortBlock, admin: Cluster['admin']) {
    this.dir = dir;
    this.ports = ports;
    this.admin = admin;
    this.publicKey = admin.lineage.genesis.roster.key?.publicKey ?? '';
  }

  /** For folders that `quorate init` has made. */
  static async open(dir: string, ports: PortBlock): Promise<Cluster> {
    return new Cluster(dir, ports, await readKeyFolder(join(dir, 'admin')));
  }

  static async create(scheme: Scheme, size = 4, rules?: number): Promise<Cluster> {
    const dir = scratchDir();
    const block = await PortBlock.reserve();
    const ports = Array.from({ length: size }, () => ({ wss: block.take(), http: block.take() }));
    await createLocalQuorum(dir, { scheme, ports, rules });
    return Cluster.open(dir, block);
  }

  /** Its folders are made by that build's `quorate init`, and its nodes start from that build. */
  static async createWith(build: string, scheme: Scheme, size = 4): Promise<Cluster> {
    const dir = scratchDir();
    const block = await PortBlock.reserve();
    const settings = ['--nodes', `${size}`, '--base-port', `${block.take(2 * size)}`];
    await quorateJson(['init', '--dir', dir, '--scheme', scheme, ...settings], { build });
    const cluster = await Cluster.open(dir, block);
    cluster.buildOf = () => build;
    return cluster;
  }

  static async start(scheme: Scheme, size = 4): Promise<Cluster> {
    const cluster = await Cluster.create(scheme, size);
    await cluster.start(...cluster.members);
    return cluster;
  }

  /** As far as this process has followed the roster. */
  get members(): string[] {
    return this.admin.lineage.roster.members.map(({ name }) => name);
  }

  path(...parts: string[]): string {
    return join(this.dir, ...parts);
  }

  card(name: string): Card {
    const file = JSON.parse(readFileSync(this.path(name, 'card.json'), 'utf8'));
    const { url, httpUrl, identityKey } = file;
    return { name, url, httpUrl, identityKey };
  }

  process(name: string): NodeProcess {
    const process = this.#processes.get(name);
    if (!process) throw new Error(`${name} was never started`);
    return process;
  }

  async start(...names: string[]): Promise<void> {
    for (const name of names) {
      const node = new NodeProcess(
        this.path(name),
        [],
        this.environmentOf(name),
        this.buildOf(name),
      );
      this.#processes.set(name, node);
    }
    await Promise.all(names.map((name) => this.process(name).ready));
  }

  async kill(...names: string[]): Promise<void> {
    await Promise.all(names.map((name) => this.process(name).stop()));
  }

  async destroy(): Promise<void> {
    await this.kill(...this.#processes.keys());
    this.ports.release();
  }

  run(...args: string[]): Promise<Result> {
    return quorate(args, { env: { QUORATE_ADMIN: this.path('admin') } });
  }

  json<T = Record<string, unknown>>(...args: string[]): Promise<T> {
    return quorateJson<T>(args, { env: { QUORATE_ADMIN: this.path('admin') } });
  }

  /** As `run` and `json`, with that build's command. */
  commandOf(build: string): Command {
    const options = { env: { QUORATE_ADMIN: this.path('admin') }, build };
    return {
      run: (...args) => quorate(args, options),
      json: (...args) => quorateJson(args, options),
    };
  }

  /** Undefined for a 404. */
  async get<T = Record<string, unknown>>(name: string, path: string): Promise<T | undefined> {
    const response = await fetch(`${this.card(name).httpUrl}${path}`);
    const body = (await response.json()) as T;
    if (response.status === 404) return undefined;
    if (!response.ok) throw new Error(`${name} answered ${path} with ${response.status}`);
    return body;
  }

  async withClient<T>(
    via: string | undefined,
    work: (client: QuorumClient) => Promise<T>,
  ): Promise<T> {
    const client = new QuorumClient({ ...this.admin, via, timeoutMs });
    return work(client).finally(() => client.close());
  }

  change(action: Change['action'], via?: string): Promise<Receipt> {
    return this.withClient(via, async (client) => {
      await client.connect();
      return client.submit(writeChange(this.admin, action, 10 * timeoutMs));
    });
  }

  /** A whatsapp_v1 log from the empty tree, which by default the admin publishes. */
  addNamespace(
    name: string,
    publisherKey = this.admin.identity.signer.publicKey,
  ): Promise<Receipt> {
    const log = { kind: 'akd', configuration: { name: 'whatsapp_v1' } } as const;
    const root = logKindOf(log).firstRoot();
    return this.change({ type: 'namespace-add', name, log, root, publisherKey, source: null });
  }

  async submit(name: string, { step, blob }: AuditBlob, via?: string): Promise<Attestation> {
    const { identity, lineage } = this.admin;
    const epoch = await prepareEpoch(identity.signer, lineage.quorum, { name }, stepOf(step), blob);
    const receipt = await this.withClient(via, (client) =>
      client.submit(epoch.request, epoch.attachment),
    );
    return attestationFrom(receipt, lineage);
  }

  /** Makes a newcomer's folder from the public quorum file. It is not started. */
  async makeNewcomer(name: string): Promise<Card> {
    const url = `wss://127.0.0.1:${this.ports.take()}`;
    const httpUrl = `http://127.0.0.1:${this.ports.take()}`;
    const { card, identity } = await createNodeFolder(this.path(name), { name, url, httpUrl });
    await joinQuorum(this.path(name), identity, await readQuorumFile(this.path('quorum.json')));
    return card;
  }
}
