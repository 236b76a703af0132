import { createHash } from 'node:crypto';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { type Random, toHex } from '@quorate/core';
import { AppendOnlySet, blobPath, randomLeaves } from '@quorate/core/akd';
import { replaceFile } from '@quorate/host/files';
import { makeEmptyFolder } from '@quorate/host/identity';
import { type OutputOptions, print } from '../terminal/output.js';

const epochs = 10;
const leavesPerEpoch = 50;
const publicMode = 0o755;

/** Every copy of the sample is the same log, so a second one is never taken for a fork. */
function fixedSequence(): Random {
  let draws = 0;
  return (outputLength) =>
    createHash('shake256', { outputLength }).update(`quorate sample ${draws++}`).digest();
}

/** Lays the log out as a bucket does, in the configuration that `namespace add` has by default. */
export async function writeSampleLog(options: OutputOptions & { dir: string }): Promise<void> {
  const { dir } = options;
  await makeEmptyFolder(dir, publicMode);
  const log = new AppendOnlySet({ name: 'whatsapp_v1' });
  const random = fixedSequence();
  let root = '';
  while (log.epoch < epochs) {
    log.insert(randomLeaves(leavesPerEpoch, random));
    const { step, blob } = log.auditBlob(log.epoch);
    const path = join(dir, blobPath(step));
    await makeEmptyFolder(dirname(path), publicMode);
    await replaceFile(path, Readable.from([blob]));
    root = toHex(step.current);
  }
  print(options, { dir, epochs, root }, [
    `Wrote epochs 1 to ${epochs} of a sample log to ${dir}. Its last root is ${root}.`,
  ]);
}
