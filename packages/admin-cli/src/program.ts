import { Command } from 'commander';
import { addAuditCommands } from './commands/audit.js';
import { addConiksCommands } from './commands/coniks.js';
import { addDirectoryCommands } from './commands/directory.js';
import { addOperatingCommands } from './commands/operate.js';
import { addProofCommands } from './commands/proof.js';
import { addRosterCommands } from './commands/roster.js';
import { addLocalCommands, addOperatorCommands } from './commands/setup.js';

export function buildProgram(version: string): Command {
  const program = new Command('quorate')
    .description('A quorum of auditors that signs the epoch roots of key transparency logs.')
    .version(version)
    .exitOverride()
    .showHelpAfterError('Add --help for the options and an example.')
    .addHelpText(
      'after',
      '\nExit codes: 0 done, 1 refused or invalid, 2 wrong usage or unreadable file, 3 no quorum.\n\nExample:\n  quorate demo',
    );
  addLocalCommands(program.commandsGroup('Try it on one machine:'));
  addAuditCommands(program.commandsGroup('Audit:'));
  addProofCommands(program);
  addDirectoryCommands(program.commandsGroup('From a name to a key:'));
  addConiksCommands(program);
  addRosterCommands(program.commandsGroup('Change the quorum:'));
  addOperatorCommands(program.commandsGroup('Run it across machines:'));
  addOperatingCommands(program.commandsGroup('Operate:'));
  return program;
}
