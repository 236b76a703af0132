import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const buildDir =
  process.env.QUORATE_TEST_BUILD ?? fileURLToPath(new URL('../../dist', import.meta.url));

export interface RunOptions {
  cwd?: string;
  env?: Record<string, string>;
  input?: string | Uint8Array;
}

export interface Result {
  status: number | null;
  stdout: string;
  stderr: string;
}

export function scratchDir(): string {
  return mkdtempSync(join(process.env.QUORATE_TEST_SCRATCH ?? tmpdir(), 'quorate-'));
}

export function spawnQuorate(
  args: string[],
  options: RunOptions = {},
): ChildProcessWithoutNullStreams {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('QUORATE_'));
  const env = { ...Object.fromEntries(inherited), ...options.env };
  return spawn(process.execPath, [join(buildDir, 'quorate.js'), ...args], {
    cwd: options.cwd,
    env,
  });
}

/** Runs the real command to its end. */
export async function quorate(args: string[], options: RunOptions = {}): Promise<Result> {
  const child = spawnQuorate(args, options);
  const result: Result = { status: null, stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text: string) => {
      result[stream] += text;
    });
  }
  child.stdin.on('error', () => undefined).end(options.input);
  [result.status] = await once(child, 'close');
  return result;
}

/** Runs a command that must succeed, and parses what it prints with --json. */
export async function quorateJson<T = Record<string, unknown>>(
  args: string[],
  options: RunOptions = {},
): Promise<T> {
  const { status, stdout, stderr } = await quorate([...args, '--json'], options);
  if (status !== 0) throw new Error(`quorate ${args.join(' ')} exited with ${status}: ${stderr}`);
  return JSON.parse(stdout);
}

/** What a failure looks like: an exit code, and one line that starts with the error's code. */
export function failureOf({ status, stderr }: Result): { status: number | null; code: string } {
  return { status, code: /^error \[([a-z-]+)\]: .+\n$/.exec(stderr)?.[1] ?? stderr };
}
