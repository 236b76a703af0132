import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Scheme } from '@quorate/core/custody';
import { say } from '../output.js';
import { Cluster } from './cluster.js';
import { Story } from './story.js';

export async function runDemo({ scheme }: { scheme: Scheme }): Promise<void> {
  const dir = await mkdtemp(join(tmpdir(), 'quorate-demo-'));
  const cluster = new Cluster(dir);
  const cleanUp = async (): Promise<void> => {
    await cluster.killAll();
    await rm(dir, { recursive: true, force: true, maxRetries: 3 });
  };
  const interrupt = (): void => void cleanUp().finally(() => process.exit(130));
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  try {
    await (await Story.begin(dir, cluster, scheme)).tell();
  } finally {
    await cleanUp();
  }
  say(
    '',
    'Stopped the nodes and removed their folders. For a quorum that lasts: quorate init --help',
  );
}
