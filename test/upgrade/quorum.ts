// What the scenarios do to a quorum, always through the command of a given build.
import { forgeSubtreeReplacement } from '@quorate/core/akd';
import { expect, vi } from 'vitest';
import { type Result, scratchDir } from '../support/cli.js';
import type { Cluster, Command } from '../support/cluster.js';
import { coniksFixture, readConiksFixture } from '../support/coniks-server.js';
import { seededRandom, TestLog, writeBlob } from '../support/logs.js';

export const founders = ['node-1', 'node-2', 'node-3', 'node-4'];
export const coniksKeys = readConiksFixture('keys.json');
export const coniksOptions = [
  ...['--kind', 'coniks', '--signing-key', coniksKeys.signingPublicKeyHex],
  ...['--first-str', coniksFixture('str/epoch-0.json')],
];

/** Without it, a command gives up after a stall of a few seconds, which a busy machine can have. */
export const patiently = ['--timeout', '120'];

/** As `expect.poll`, but for hooks too. */
export function eventually<T>(check: () => T | Promise<T>): Promise<T> {
  return vi.waitFor(check, { timeout: 60_000, interval: 100 });
}

/** Of a command run with --json. Its standard error may hold lines of progress too. */
export function refusalIn({ status, stdout }: Result): { status: number | null; code?: string } {
  return { status, code: JSON.parse(stdout).error?.code };
}

/** Waits until these members are healthy, at one height, and reach each other and nobody else. */
export function settled(cluster: Cluster, names: string[]): Promise<void> {
  return eventually(async () => {
    const statuses = await Promise.all(names.map((name) => cluster.get(name, '/status')));
    for (const { problems, height, members } of statuses) {
      const reached = members.filter(({ reachable }) => reachable).map(({ name }) => name);
      expect(problems).toEqual([]);
      expect(height).toBe(statuses[0].height);
      expect(reached.sort()).toEqual(names.toSorted());
    }
  });
}

export async function startFrom(build: string, cluster: Cluster, names: string[]): Promise<void> {
  cluster.buildOf = () => build;
  await cluster.start(...names);
}

/** The arguments that submit the next epochs of the namespace `log`. */
export function submitting(log: TestLog, epochs = 1): string[] {
  const bucket = scratchDir();
  for (let count = 0; count < epochs; count++) writeBlob(bucket, log.next(8));
  return ['submit', 'log', bucket, ...patiently];
}

/** The arguments that make a newcomer's folder. */
export function makingNewcomer(cluster: Pick<Cluster, 'path' | 'ports'>, name: string): string[] {
  return [
    ...['identity', '--dir', cluster.path(name), '--name', name],
    ...['--url', `wss://127.0.0.1:${cluster.ports.take()}`],
    ...['--http-port', `${cluster.ports.take()}`],
  ];
}

/** The publisher of `log` signs a fork and a forgery. The second has a proof beside its evidence. */
export async function misbehave(
  command: Command,
  cluster: Cluster,
  log: TestLog,
  members: string[],
): Promise<void> {
  const blobs = {
    fork: new TestLog('rival').next(),
    'proof-labels-overlap': forgeSubtreeReplacement(log.set, seededRandom('forgery')),
  };
  for (const [code, blob] of Object.entries(blobs)) {
    const args = ['submit', 'log', writeBlob(scratchDir(), blob), '--via', members[0]];
    const result = await command.run(...args, ...patiently, '--json');
    expect(refusalIn(result)).toEqual({ status: 1, code });
  }
  for (const name of members) {
    await eventually(async () => {
      const { evidence } = await cluster.get(name, '/evidence');
      expect(evidence.map(({ kind }) => kind).sort()).toEqual(['invalid-step', 'publisher-fork']);
    });
  }
}

/** Who committed to an epoch of `log`, as that member has it. */
export function signersOf(cluster: Cluster, member: string, epoch: number): Promise<string[]> {
  return eventually(async () => {
    const { commits } = await cluster.get(member, `/namespaces/log/commits/${epoch}`);
    return commits.map((commit) => commit.member).sort();
  });
}
