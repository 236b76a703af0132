// A node that has just voted, and what it does each time that it is started on a damaged store.
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { logKindOf } from '@quorate/core';
import { expect } from 'vitest';
import { writeChange } from '../../packages/admin-cli/src/quorum/changes.js';
import { scratchDir } from './cli.js';
import type { Cluster } from './cluster.js';
import { type Damage, inflict } from './damage.js';
import { Impostor } from './impostor.js';
import { TestLog } from './logs.js';

/** Each place takes seconds, so `.ci/run` asks for fewer. */
export const places = Number(process.env.QUORATE_TEST_DAMAGE_PLACES ?? 200);
export const victim = 'node-1';
const liar = 'node-4';
const quickly = { interval: 20 };

export type Outcome = 'unharmed' | 'healed' | 'abstains' | 'stopped' | 'votes twice';

export class DamageTrials {
  readonly log = new TestLog('damage');
  /** The victim's folder as it was stopped, just after its vote. */
  intact = '';
  readonly donors: Record<string, string> = {};
  readonly #cluster: Cluster;
  #audits: { epoch: number }[] = [];
  #head = { height: 0, head: '' };

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  /** Each restart turns the log into a table, so the store ends with files of every kind. */
  async prepare(): Promise<void> {
    const cluster = this.#cluster;
    await cluster.start(...cluster.members);
    await cluster.addNamespace('log');
    await this.#sign(3);
    this.donors['an earlier run'] = this.#copyOf(victim);
    await cluster.kill(victim);
    await cluster.start(victim);
    await cluster.json('reshard');
    await this.#sign(3);
    await cluster.kill(victim);
    await cluster.start(victim);
    // Enough to fill more than one block of the log.
    await this.#sign(10);
    await cluster.kill(liar);
    this.#audits = (await cluster.get(victim, '/namespaces/log/audits')).audits;
    this.#head = await cluster.get(victim, '/ledger/head');
    this.donors['just before the vote'] = this.#copyOf(victim);
    this.donors['another member'] = this.#copyOf(liar);
    expect(await this.#propose('first')).toEqual(['vote']);
    await cluster.kill(victim);
    this.intact = this.#copyOf(victim);
  }

  /** Puts a whole folder in the victim's place. */
  reset(from = this.intact): string {
    const dir = this.#cluster.path(victim);
    rmSync(dir, { recursive: true });
    cpSync(from, dir, { recursive: true });
    return dir;
  }

  async try(damage: Pick<Damage, 'description' | 'contents'>): Promise<Outcome> {
    inflict(this.reset(), damage);
    try {
      return await this.observe();
    } catch (error) {
      throw new Error(`After ${damage.description}`, { cause: error });
    } finally {
      await this.#cluster.kill(victim);
    }
  }

  /** Starts the victim, reads every attestation while it recovers, and tempts it to vote again. */
  async observe(): Promise<Outcome> {
    const cluster = this.#cluster;
    const hasStarted = await cluster.start(victim).then(
      () => true,
      () => false,
    );
    if (!hasStarted) {
      expect(cluster.process(victim).stderr).toMatch(/folder-damaged.*it is another node's/);
      return 'stopped';
    }
    const impostor = await Impostor.connect(cluster, liar, victim);
    const answers = new Set();
    const isWhole = async (): Promise<boolean> => {
      const read = await Promise.all(this.#audits.map((audit) => this.#answerFor(audit)));
      for (const answer of read) answers.add(answer);
      const { concerns } = await cluster.get(victim, '/status');
      const isRecovering = concerns.some(({ code }) => code.startsWith('ledger-'));
      return !isRecovering && read.every((answer) => answer === 'right');
    };
    await expect.poll(isWhole, quickly).toBe(true);
    impostor.socket.terminate();
    answers.delete('unavailable');
    expect([...answers]).toEqual(['right']);

    const replies = await this.#propose('second');
    if (replies.includes('vote')) return 'votes twice';
    const codes = (await cluster.get(victim, '/status')).concerns.map(({ code }) => code);
    if (codes.includes('votes-lost')) {
      expect(replies).toEqual([]);
      expect(await this.#healthStatus()).toBe(503);
      return 'abstains';
    }
    expect(replies).toEqual(['superseded']);
    await expect.poll(() => this.#healthStatus(), quickly).toBe(200);
    const hasSaidSo = cluster.process(victim).log.some(({ code }) => code === 'folder-damaged');
    return hasSaidSo ? 'healed' : 'unharmed';
  }

  async #healthStatus(): Promise<number> {
    const response = await fetch(`${this.#cluster.card(victim).httpUrl}/healthz`);
    await response.arrayBuffer();
    return response.status;
  }

  async #answerFor(audit: { epoch: number }): Promise<string> {
    const { httpUrl } = this.#cluster.card(victim);
    const response = await fetch(`${httpUrl}/namespaces/log/audits/${audit.epoch}`);
    const text = await response.text();
    if (response.status === 503) return 'unavailable';
    return text === JSON.stringify(audit) ? 'right' : text;
  }

  async #sign(epochs: number): Promise<void> {
    for (let count = 0; count < epochs; count++) {
      await this.#cluster.submit('log', this.log.next(1), victim);
    }
  }

  #copyOf(name: string): string {
    const copy = join(scratchDir(), name);
    cpSync(this.#cluster.path(name), copy, { recursive: true });
    return copy;
  }

  /** Always in the same ballot at the same height. Returns the types of the victim's replies. */
  async #propose(name: string): Promise<string[]> {
    const log = { kind: 'akd', configuration: { name: 'whatsapp_v1' } } as const;
    const { admin } = this.#cluster;
    const authority = { publisherKey: admin.identity.signer.publicKey, source: null };
    const root = logKindOf(log).firstRoot();
    const request = writeChange(
      admin,
      { type: 'namespace-add', name, log, root, ...authority },
      6e5,
    );
    const { height, head: parent } = this.#head;
    const entry = { height: height + 1, parent, timestamp: Date.now(), proposer: liar, request };
    const ballot = { round: 0, leader: liar, attempt: 0 };
    const impostor = await Impostor.connect(this.#cluster, liar, victim);
    impostor.send({ type: 'propose', ballot, entry, justification: null });
    await impostor.settle();
    impostor.socket.terminate();
    return impostor.heard.filter((message) => 'ballot' in message).map(({ type }) => type);
  }
}
