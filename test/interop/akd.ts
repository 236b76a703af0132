// The harness's subcommands, as functions.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type AkdConfiguration, type AuditBlob, blobPath, parseBlobPath } from '@quorate/core/akd';
import { type Result, scratchDir } from '../support/cli.js';
import { writeBlob } from '../support/logs.js';
import { runProgram } from './run-program.js';
import { akdHarness } from './tools.js';

export interface LogShape {
  seed: string;
  epochs: number;
  /** In each epoch. */
  leaves: number;
}

export function akdVerify({ name }: AkdConfiguration, proof: AuditBlob): Promise<Result> {
  const file = writeBlob(scratchDir(), proof);
  return runProgram(akdHarness(), ['verify', name, file, ...blobPath(proof.step).split('/')]);
}

/** Has akd write a log into the bucket `dir`, and returns its epochs in order. */
export async function akdLog(
  { name }: AkdConfiguration,
  dir: string,
  { seed, epochs, leaves }: LogShape,
): Promise<AuditBlob[]> {
  const args = ['log', name, dir, seed, String(epochs), String(leaves)];
  const { status, stdout, stderr } = await runProgram(akdHarness(), args);
  if (status !== 0) throw new Error(`akd wrote no log: ${stderr}`);
  const keys = stdout.trim().split('\n');
  return keys.map((key) => {
    const step = parseBlobPath(key);
    if (!step) throw new Error(`${key} is not the key of a blob`);
    return { step, blob: new Uint8Array(readFileSync(join(dir, key))) };
  });
}
