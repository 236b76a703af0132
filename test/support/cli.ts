import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { useCurve } from '@quorate/core/curve';
import { run } from '../../packages/admin-cli/src/commands/run.js';

export const buildDir =
  process.env.QUORATE_TEST_BUILD ?? fileURLToPath(new URL('../../dist', import.meta.url));

export interface RunOptions {
  /** The folder that holds another build's `quorate.js`. By default, this checkout's. */
  build?: string;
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

/** Without the developer's own settings. Node reads extra certificates at start, which takes long. */
export function environmentWith(settings: RunOptions['env']): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(QUORATE_(?!TEST)|NODE_EXTRA_CA_CERTS)/.test(name),
  );
  return { ...Object.fromEntries(inherited), ...settings };
}

export function spawnQuorate(
  args: string[],
  options: RunOptions = {},
): ChildProcessWithoutNullStreams {
  const env = environmentWith(options.env);
  return spawn(process.execPath, [join(options.build ?? buildDir, 'quorate.js'), ...args], {
    cwd: options.cwd,
    env,
  });
}

/** On a busy machine an honest member can outlast its leader's patience, in any test. */
function withoutSlowMembers(result: Result): Result {
  const slowMember = /^warning: \S+ voted, and then sent no share\.\n/gm;
  return { ...result, stderr: result.stderr.replace(slowMember, '') };
}

/** Runs the built command to its end. */
export async function quorateProcess(args: string[], options: RunOptions = {}): Promise<Result> {
  const child = spawnQuorate(args, options);
  const result: Result = { status: null, stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text: string) => {
      result[stream] += text;
    });
  }
  child.stdin.on('error', () => undefined).end(options.input);
  [result.status] = await once(child, 'close');
  return withoutSlowMembers(result);
}

/**
 * Runs a command in this process, one at a time. Starting a process for each would take most of
 * the suite's time. Nodes always run as processes of their own, and so does a given `build`.
 */
export async function quorate(
  args: string[],
  { env = {}, build }: Pick<RunOptions, 'env' | 'build'> = {},
): Promise<Result> {
  if (build) return quorateProcess(args, { env, build });
  const result: Result = { status: 0, stdout: '', stderr: '' };
  const original = { env: process.env, stdout: process.stdout.write, stderr: process.stderr.write };
  for (const stream of ['stdout', 'stderr'] as const) {
    process[stream].write = (text: string): boolean => {
      result[stream] += text;
      return true;
    };
  }
  process.env = environmentWith(env);
  try {
    await run(args, '0.0.0');
    return withoutSlowMembers({ ...result, status: Number(process.exitCode ?? 0) });
  } finally {
    process.exitCode = undefined;
    useCurve(undefined);
    process.env = original.env;
    process.stdout.write = original.stdout;
    process.stderr.write = original.stderr;
  }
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
