// Gives commander's complaints about the command line the form of every other error.
import { QuorateError } from '@quorate/core/errors';
import type { Command, CommanderError } from 'commander';

function pathOf(command: Command): string {
  return command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();
}

function complaintOf(command: Command, { code, message }: CommanderError): string {
  if (code === 'commander.help') {
    return `give one of these commands: ${command.commands.map((one) => one.name()).join(', ')}`;
  }
  const complaint = message.replace(/^error: /, '');
  if (code !== 'commander.missingMandatoryOptionValue') return complaint;
  // Commander looks for missing options first, though a mistyped one may be the cause.
  const unknown = command.args.find((word) => /^--\w/.test(word))?.replace(/=.*/s, '');
  return unknown ? `unknown option '${unknown}', and ${complaint}` : complaint;
}

/** Commander puts its suggestion on a second line, in brackets. */
function asSentences(complaint: string): string {
  const sentences = complaint
    .replace(/^./, (first) => first.toUpperCase())
    .replace(/\n\((Did you mean .*)\)$/, '. $1');
  return /[.?]$/.test(sentences) ? sentences : `${sentences}.`;
}

/** A CommanderError is still thrown once the help or the version has been printed. */
export function throwUsageErrors(command: Command): void {
  const ignore = (): void => undefined;
  // A bare `quorate` is how people ask what it can do, so that alone still prints its help.
  const isBare = (): boolean => !command.parent && command.args.length === 0;
  command.showHelpAfterError(false);
  command.configureOutput({
    outputError: ignore,
    writeErr: (text) => isBare() && process.stderr.write(text),
  });
  command.exitOverride((error) => {
    if (error.exitCode === 0 || isBare()) throw error;
    const complaint = asSentences(complaintOf(command, error));
    throw new QuorateError('usage', `${complaint} See "${pathOf(command)} --help".`);
  });
  for (const subcommand of command.commands) throwUsageErrors(subcommand);
}
