import { QuorateError } from '@quorate/core/errors';
import { CommanderError } from 'commander';
import { exitCodes, reportError } from '../terminal/exit.js';
import { throwUsageErrors } from '../terminal/usage-errors.js';
import { buildProgram } from './program.js';

/** Runs one command. A failure is printed, and sets the process's exit code. */
export async function run(args: string[], version: string): Promise<void> {
  const program = buildProgram(version);
  throwUsageErrors(program);
  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? exitCodes.done : exitCodes.usage;
    } else if (error instanceof QuorateError) {
      process.exitCode = reportError(error, args.includes('--json'));
    } else {
      throw error;
    }
  }
}
