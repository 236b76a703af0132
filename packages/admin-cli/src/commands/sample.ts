import type { Command } from 'commander';
import { command, withJson } from '../flags/shared.js';

export function addSampleCommand(program: Command): void {
  const sample = command(
    program,
    'sample-log',
    'write a small akd log, to have something to submit',
    'quorate sample-log --dir log',
  );
  withJson(sample)
    .requiredOption('--dir <dir>', 'a new folder')
    .action(async (options) => (await import('../demo/sample-log.js')).writeSampleLog(options));
}
