import type { Command } from 'commander';
import { importReleased } from './release.js';

const { buildProgram } = await importReleased('packages/admin-cli/src/program.ts');

function flagsUnder(command: Command, words: string): [string, string[]][] {
  const below = command.commands.flatMap((sub) => flagsUnder(sub, `${words} ${sub.name()}`));
  return [[words, command.options.map(({ long }) => long)], ...below];
}

/** The long flags that the released source declares, by command, as in `quorate member add`. */
export const declaredFlags = new Map(flagsUnder(buildProgram('0.0.0'), 'quorate'));
