import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { QuorateError } from '@quorate/core/errors';
import { reasonOf } from '@quorate/host/system';

const interruptions = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** Lends a temporary folder, which is removed even if the command is interrupted. */
export async function withScratchDir<T>(work: (dir: string) => Promise<T>): Promise<T> {
  const dir = await mkdtemp(join(tmpdir(), 'quorate-')).catch((error: unknown) => {
    const message = `Cannot make a folder in ${tmpdir()}: ${reasonOf(error)}. Set TMPDIR.`;
    throw new QuorateError('file-unwritable', message);
  });
  const clean = (): void => {
    for (const signal of interruptions) process.off(signal, cleanAndEnd);
    rmSync(dir, { recursive: true, force: true });
  };
  const cleanAndEnd = (signal: NodeJS.Signals): void => {
    clean();
    process.kill(process.pid, signal);
  };
  for (const signal of interruptions) process.on(signal, cleanAndEnd);
  return work(dir).finally(clean);
}
