#!/usr/bin/env node
import { run } from './run.js';

/** Filled in by the build, from package.json. */
declare const QUORATE_VERSION: string;

// A reader such as `head` may leave early; that is no failure of ours.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

await run(process.argv.slice(2), QUORATE_VERSION);
