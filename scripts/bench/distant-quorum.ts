import type { Scheme } from '@quorate/core/custody';
import type { Decision } from '@quorate/protocol';
import { Cluster } from '../../test/support/cluster.js';
import { Links } from '../soak/links.js';
import { type Build, dirOf } from './builds.js';
import { timeLoneEpochs } from './lone-epochs.js';

const warmUpEpochs = 50;

/** What a quorum did during a measurement. All but the first should be 0. */
export interface Tally {
  epochs: number;
  /** Entries whose ballot was not of the first round. */
  decidedLate: number;
  /** By the metrics of the member that entered the most. */
  extraRounds: number;
  /** Faults that members put down to others, as receipts and metrics name them. */
  blamed: number;
}

export interface DistantQuorum {
  cluster: Cluster;
  links: Links;
}

/** Four warm members of one build, behind proxies that add no delay yet. */
export async function withDistantQuorum<T>(
  build: Build,
  scheme: Scheme,
  work: (quorum: DistantQuorum) => Promise<T>,
): Promise<T> {
  const cluster = await Cluster.createWith(dirOf(build), scheme);
  const links = new Links(cluster);
  try {
    for (const name of cluster.members) await links.front(name);
    await cluster.start(...cluster.members);
    await timeLoneEpochs(cluster, 'warm-up', warmUpEpochs);
    if (!links.seesNodesDial) throw new Error('The proxies cannot tell members from clients.');
    return await work({ cluster, links });
  } finally {
    await cluster.destroy();
    links.close();
  }
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** Each member's total of a counter, over all its labels. */
function readCounter(cluster: Cluster, counter: string): Promise<number[]> {
  const samples = new RegExp(`^quorate_${counter}_total\\b.* (\\d+)$`, 'gm');
  return Promise.all(
    cluster.members.map(async (name) => {
      const text = await (await fetch(`${cluster.card(name).httpUrl}/metrics`)).text();
      return sum([...text.matchAll(samples)].map(([, value]) => Number(value)));
    }),
  );
}

/** Returns what reads how far each member's counter has risen since now. */
async function watchCounter(cluster: Cluster, counter: string): Promise<() => Promise<number[]>> {
  const before = await readCounter(cluster, counter);
  return async () =>
    (await readCounter(cluster, counter)).map((value, at) => value - (before[at] ?? 0));
}

/** The member that is furthest ahead, and its height. */
async function headOf(cluster: Cluster): Promise<{ name: string; height: number }> {
  const heads = await Promise.all(
    cluster.members.map(async (name) => {
      const head = await cluster.get<{ height: number }>(name, '/ledger/head');
      return { name, height: head?.height ?? 0 };
    }),
  );
  return heads.reduce((best, head) => (head.height > best.height ? head : best));
}

async function decisionsAfter(cluster: Cluster, start: number): Promise<Decision[]> {
  const { name, height } = await headOf(cluster);
  const decisions: Decision[] = [];
  while (start + decisions.length < height) {
    const path = `/ledger/range?from=${start + decisions.length + 1}&to=${height}`;
    const page = await cluster.get<{ decisions: Decision[] }>(name, path);
    if (!page?.decisions.length) throw new Error(`${name} does not serve ${path}`);
    decisions.push(...page.decisions);
  }
  return decisions;
}

/** Runs the work at that round trip between members, and counts what the quorum did meanwhile. */
export async function tallied<T>(
  { cluster, links }: DistantQuorum,
  roundTripMs: number,
  work: () => Promise<T>,
): Promise<{ result: T; tally: Tally }> {
  const { height } = await headOf(cluster);
  const rounds = await watchCounter(cluster, 'extra_rounds');
  const faults = await watchCounter(cluster, 'member_faults');
  links.roundTripMs = roundTripMs;
  const result = await work();
  const decisions = await decisionsAfter(cluster, height);
  const tally = {
    epochs: decisions.filter(({ entry }) => entry.request.type === 'epoch').length,
    decidedLate: decisions.filter(({ ballot }) => ballot.round > 0).length,
    extraRounds: Math.max(...(await rounds())),
    blamed: sum(await faults()),
  };
  return { result, tally };
}
