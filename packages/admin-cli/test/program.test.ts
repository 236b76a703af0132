import { expect, test } from 'vitest';
import { buildProgram } from '../src/commands/program.js';

function commandsUnder(command, path = []) {
  return command.commands.flatMap((child) => {
    const childPath = [...path, child.name()];
    return [[childPath.join(' '), child], ...commandsUnder(child, childPath)];
  });
}

test.each(commandsUnder(buildProgram('0.0.0')))(
  'the help of "%s" has an example of it',
  (path, command) => {
    let help = '';
    const writeOut = (text) => {
      help += text;
    };
    command.configureOutput({ writeOut }).outputHelp();
    expect(help.split('Example:')[1]).toContain(`quorate ${path}`);
  },
);
