#!/usr/bin/env node
import { QuorateError } from '@quorate/core';
import { CommanderError } from 'commander';
import { exitCodes, reportError } from './exit.js';
import { buildProgram } from './program.js';

// A reader such as `head` may leave early; that is no failure of ours.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await buildProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? exitCodes.done : exitCodes.usage;
  } else if (error instanceof QuorateError) {
    process.exitCode = reportError(error, process.argv.includes('--json'));
  } else {
    throw error;
  }
}
