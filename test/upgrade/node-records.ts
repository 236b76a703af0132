import { expect } from 'vitest';
import type { Cluster } from '../support/cluster.js';
import { documentsAt } from './http.js';
import { startFrom } from './quorum.js';

export type Records = Record<string, unknown>;

function numbersFrom(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
}

/** Every document that a running node serves from its folder, by path. */
export async function recordsOf(cluster: Cluster, member: string): Promise<Records> {
  const { height } = await cluster.get(member, '/ledger/head');
  const { namespaces } = await cluster.get(member, '/namespaces');
  const { evidence } = await cluster.get(member, '/evidence');
  const paths = ['/info', '/quorum', '/namespaces', '/ledger/head', '/ledger/range'];
  for (const at of numbersFrom(1, height)) paths.push(`/ledger/${at}`);
  for (const { name, last_verified_epoch: last } of namespaces) {
    for (const epoch of numbersFrom(0, last ?? 0)) {
      paths.push(`/namespaces/${name}/audits/${epoch}`, `/namespaces/${name}/commits/${epoch}`);
    }
  }
  for (const { id, kind } of evidence) {
    paths.push(`/evidence/${id}`);
    if (kind === 'invalid-step') paths.push(`/evidence/${id}.proof`);
  }
  const documents = await documentsAt(cluster.card(member).httpUrl, paths);
  // Pieces that arrived in one millisecond have no order.
  return { ...documents, '/evidence': Object.fromEntries(evidence.map((one) => [one.id, one])) };
}

export async function recordsOfEach(
  cluster: Cluster,
  members: string[],
): Promise<Record<string, Records>> {
  const each = members.map(async (member) => [member, await recordsOf(cluster, member)]);
  return Object.fromEntries(await Promise.all(each));
}

/** Each node runs alone, since its peers could give back whatever it had failed to read. */
export async function expectWhole(
  build: string,
  cluster: Cluster,
  before: Record<string, Records>,
): Promise<void> {
  for (const [member, records] of Object.entries(before)) {
    await startFrom(build, cluster, [member]);
    expect(await recordsOf(cluster, member)).toMatchObject(records);
    const node = cluster.process(member);
    expect(await node.stop('SIGTERM')).toBe(0);
    // That its peers are down is the one thing to warn of.
    expect(node.log.filter(({ level, peer }) => level >= 40 && !peer)).toEqual([]);
  }
}
