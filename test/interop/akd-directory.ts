// The harness's `script` subcommand: akd's directory and client, asked a list of requests.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toHex } from '@quorate/core';
import type { AkdConfiguration } from '@quorate/core/akd';
import type { DirectoryView, HistoryOptions, NameVersion } from '@quorate/core/lookup';
import type { Entry } from '@quorate/directory';
import { scratchDir } from '../support/cli.js';
import { runProgram } from './run-program.js';
import { akdHarness } from './tools.js';

export interface Answer {
  text: string;
  /** Without the start of the process. */
  elapsedMs: number;
}

function claim(
  { vrfKey, epoch, root }: DirectoryView,
  name: Uint8Array,
  proof: Uint8Array,
): string {
  return [toHex(vrfKey), epoch, toHex(root), toHex(name), toHex(proof)].join(' ');
}

export const requests = {
  publish(entries: readonly Entry[]): string {
    return ['publish', ...entries.map(({ name, value }) => `${toHex(name)}=${toHex(value)}`)].join(
      ' ',
    );
  },
  prune(name: Uint8Array, throughEpoch: number): string {
    return `prune ${toHex(name)} ${throughEpoch}`;
  },
  lookup(name: Uint8Array): string {
    return `lookup ${toHex(name)}`;
  },
  history(name: Uint8Array, { mostRecent }: HistoryOptions): string {
    return `history ${toHex(name)} ${mostRecent ?? 'all'}`;
  },
  verifyLookup(view: DirectoryView, name: Uint8Array, proof: Uint8Array): string {
    return `verify-lookup ${claim(view, name, proof)}`;
  },
  verifyHistory(
    view: DirectoryView,
    name: Uint8Array,
    proof: Uint8Array,
    options: HistoryOptions,
  ): string {
    const values = options.allowPruned ? 'pruned' : 'whole';
    return `verify-history ${claim(view, name, proof)} ${options.mostRecent ?? 'all'} ${values}`;
  },
};

/** How akd answers a batch that leads to this view. */
export function headOf({ epoch, root }: DirectoryView): string {
  return `${epoch} ${toHex(root)}`;
}

/** How akd answers a valid proof of these versions. */
export function verdictOf(versions: readonly NameVersion[]): string {
  return [
    'valid',
    ...versions.map(({ version, epoch, value }) => `${version}/${epoch}/${toHex(value)}`),
  ].join(' ');
}

/** Each call starts from an empty directory in memory, with akd's test key. */
export async function askAkd({ name }: AkdConfiguration, script: string[]): Promise<Answer[]> {
  const file = join(scratchDir(), 'script');
  writeFileSync(file, script.join('\n'));
  const { status, stdout, stderr } = await runProgram(akdHarness(), ['script', name, file]);
  if (status !== 0) throw new Error(`akd could not run the script: ${stderr}`);
  return stdout
    .trimEnd()
    .split('\n')
    .map((line) => {
      const [microseconds, ...words] = line.split(' ');
      return { text: words.join(' '), elapsedMs: Number(microseconds) / 1000 };
    });
}
