import { Command } from 'commander';
import { addDirectoryCommands } from '../directory/commands.js';
import { addKindCommands } from '../log-kinds/index.js';
import { addAuditCommands } from './audit.js';
import { addOperatingCommands } from './operate.js';
import { addRosterCommands } from './roster.js';
import { addSampleCommand } from './sample.js';
import { addLocalCommands, addOperatorCommands } from './setup.js';

export function buildProgram(version: string): Command {
  const program = new Command('quorate')
    .description('A quorum of auditors that signs the epoch roots of key transparency logs.')
    .version(version)
    .addHelpText(
      'after',
      '\nExit codes: 0 done, 1 refused or invalid, 2 wrong usage or unreadable file, 3 no quorum.\n\nExample:\n  quorate demo',
    );
  addLocalCommands(program.commandsGroup('Try it on one machine:'));
  addSampleCommand(program);
  addAuditCommands(program.commandsGroup('Audit:'));
  addDirectoryCommands(program.commandsGroup('From a name to a key:'));
  addRosterCommands(program.commandsGroup('Change the quorum:'));
  addOperatorCommands(program.commandsGroup('Run it across machines:'));
  addOperatingCommands(program.commandsGroup('Operate:'));
  addKindCommands(program);
  return program;
}
