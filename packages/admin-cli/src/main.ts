#!/usr/bin/env node
import { QuorateError } from '@quorate/core/errors';
import { run } from './commands/run.js';
import { reportError } from './terminal/exit.js';

/** Filled in by the build, from package.json. */
declare const QUORATE_VERSION: string;

process.stdout.on('error', ({ code, message }: NodeJS.ErrnoException) => {
  // A reader such as `head` may leave early; that is no failure of ours.
  if (code === 'EPIPE') return;
  const failure = new QuorateError('file-unwritable', `Cannot write the result: ${message}.`);
  process.exitCode = reportError(failure, false);
});
// There is nowhere left to report that, and it must not stop a service.
process.stderr.on('error', () => undefined);

await run(process.argv.slice(2), QUORATE_VERSION);
