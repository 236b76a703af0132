// Runs plexi and reads what it prints. It exits with 0 even when a check fails.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Attestation } from '@quorate/core';
import type { AuditBlob } from '@quorate/core/akd';
import { scratchDir } from '../support/cli.js';
import { writeBlob } from '../support/logs.js';
import { runProgram } from './run-program.js';
import { plexiBinary } from './tools.js';

export type Report = Record<string, string>;

export async function plexi(...args: string[]): Promise<string> {
  const { status, stdout, stderr } = await runProgram(plexiBinary(), args);
  if (status !== 0) throw new Error(`plexi ${args.join(' ')} exited with ${status}: ${stderr}`);
  return stdout.trim();
}

/** The rows of the long form. The short one says `success` even if no proof was checked. */
export async function plexiReport(...args: string[]): Promise<Report> {
  const rows = (await plexi(...args, '--long')).matchAll(/^ {2}(.+?) *: (.*)$/gm);
  return Object.fromEntries([...rows].map(([, name, value]) => [name, value]));
}

export function localAudit(
  attestation: Attestation,
  proof: AuditBlob,
  key: string,
): Promise<Report> {
  const dir = scratchDir();
  const file = join(dir, 'attestation.json');
  writeFileSync(file, JSON.stringify(attestation));
  const proofFile = writeBlob(dir, proof);
  return plexiReport('local-audit', file, '--verifying-key', key, '--proof-path', proofFile);
}
