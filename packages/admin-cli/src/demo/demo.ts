import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Scheme } from '@quorate/core/custody';
import { say } from '../terminal/output.js';
import { Cluster } from './cluster.js';
import { Story } from './story.js';

export interface DemoOptions {
  scheme: Scheme;
  keep?: boolean;
}

const farewell =
  'Stopped the nodes and removed their folders. For a quorum that lasts: quorate init --help';

export async function runDemo({ scheme, keep }: DemoOptions): Promise<void> {
  const dir = await mkdtemp(join(tmpdir(), 'quorate-demo-'));
  const cluster = new Cluster(dir);
  const cleanUp = async (): Promise<void> => {
    await cluster.killAll();
    await rm(dir, { recursive: true, force: true, maxRetries: 3 });
  };
  const interruption = new AbortController();
  let isTold = false;
  const interrupt = async (): Promise<void> => {
    if (interruption.signal.aborted) return;
    interruption.abort();
    await cleanUp();
    // Once the story is told, Ctrl-C is the proper way to end, and no failure.
    if (isTold) say('', farewell);
    process.exit(isTold ? 0 : 130);
  };
  // Not once only: under npm, Ctrl-C arrives twice, and the second must not cut the cleaning short.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, interrupt);
  try {
    const story = await Story.begin(dir, cluster, scheme);
    await story.tell();
    isTold = true;
    if (keep && !interruption.signal.aborted) await story.carryOn(interruption.signal);
  } finally {
    await cleanUp();
  }
  if (!interruption.signal.aborted) say('', farewell);
}
