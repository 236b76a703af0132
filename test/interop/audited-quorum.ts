import type { Attestation } from '@quorate/core';
import type { AuditBlob } from '@quorate/core/akd';
import type { Scheme } from '@quorate/core/custody';
import { vi } from 'vitest';
import { scratchDir } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { writeBlob } from '../support/logs.js';
import { BucketServer } from './bucket-server.js';
import { plexiReport, type Report } from './plexi.js';

/** All that plexi talks to: a running cluster, and the bucket that its logs come from. */
export class AuditedQuorum {
  readonly cluster: Cluster;
  readonly bucket: BucketServer;

  private constructor(cluster: Cluster, bucket: BucketServer) {
    this.cluster = cluster;
    this.bucket = bucket;
  }

  static async start(scheme: Scheme): Promise<AuditedQuorum> {
    const cluster = await Cluster.start(scheme);
    return new AuditedQuorum(cluster, await BucketServer.start(cluster.ports.take()));
  }

  async destroy(): Promise<void> {
    this.bucket.stop();
    await this.cluster.destroy();
  }

  async addNamespace(name: string, ...flags: string[]): Promise<void> {
    await this.cluster.json('namespace', 'add', name, '--source', this.bucket.url, ...flags);
  }

  async publish(namespace: string, epochs: AuditBlob[]): Promise<void> {
    const dir = scratchDir();
    for (const epoch of epochs) {
      this.bucket.put(epoch);
      writeBlob(dir, epoch);
    }
    await this.cluster.json('submit', namespace, dir);
    // A receipt needs only 2f+1 members, and plexi may ask any.
    const latest = Math.max(...epochs.map(({ step }) => step.epoch));
    for (const member of this.cluster.members) {
      await vi.waitUntil(() => this.attestationOf(namespace, latest, member), { timeout: 60_000 });
    }
  }

  attestationOf(name: string, epoch: number, member = 'node-1'): Promise<Attestation | undefined> {
    return this.cluster.get(member, `/namespaces/${name}/audits/${epoch}`);
  }

  /** The flag that points plexi at a member. */
  remote(member = 'node-1'): string[] {
    return ['--remote-url', this.cluster.card(member).httpUrl];
  }

  audit(namespace: string, ...flags: string[]): Promise<Report> {
    return plexiReport('audit', ...this.remote(), '--namespace', namespace, ...flags);
  }
}
