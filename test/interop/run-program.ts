import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import type { Result } from '../support/cli.js';

/**
 * Runs a program to its end without blocking, since this process may be serving it. It inherits no
 * environment: plexi would take a remote, a key, a proxy or an order to skip verification from there.
 */
export async function runProgram(binary: string, args: string[]): Promise<Result> {
  const child = spawn(binary, args, { env: {}, stdio: ['ignore', 'pipe', 'pipe'] });
  const [[status], stdout, stderr] = await Promise.all([
    once(child, 'close'),
    text(child.stdout),
    text(child.stderr),
  ]);
  return { status, stdout, stderr };
}
