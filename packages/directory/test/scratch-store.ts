import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { scratchDir } from '../../../test/support/cli.js';
import { newDatabase } from '../../../test/support/postgres.js';
import { Directory, placeOf } from '../src/index.js';

export const vrfSecret = new Uint8Array(32).fill(7);
export const whatsApp = { name: 'whatsapp_v1' };

/** In Level, or in PostgreSQL if the suite runs on that. */
export async function scratchPlace() {
  return placeOf(join(scratchDir(), 'store'), await newDatabase());
}

/** A directory with its writer, which both end with the test. */
export async function openTree(place, options = {}) {
  const directory = await Directory.open(place, { vrfSecret, ...options });
  const tree = await directory.claim();
  const close = async () => {
    await tree.writer.release();
    await directory.close();
  };
  onTestFinished(close);
  return { place, directory, tree, close };
}

export async function createTree({ configuration = whatsApp, place, ...options } = {}) {
  const at = place ?? (await scratchPlace());
  await Directory.create(at, configuration, options.vrfSecret ?? vrfSecret);
  return openTree(at, options);
}
