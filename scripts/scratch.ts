import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Gives the test helpers one folder to work under, and removes it afterwards. */
export async function withScratch(work: () => Promise<void>): Promise<void> {
  const scratch = mkdtempSync(join(tmpdir(), 'quorate-'));
  process.env.QUORATE_TEST_SCRATCH = scratch;
  try {
    await work();
  } finally {
    rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}
