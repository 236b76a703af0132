// Reads what a command's --help promises to scripts.
import { quorate } from '../support/cli.js';

export interface Flag {
  takesValue: boolean;
  choices: string[];
  /** Only a literal one. A default that is told in words may be reworded. */
  fallback: string | undefined;
  variable: string | undefined;
}

export interface Help {
  commands: string[];
  flags: Record<string, Flag>;
  /** How many arguments it takes. */
  fewest: number;
  most: number;
}

/** The rows of every list but the arguments and the example, each with its wrapped lines joined. */
function rowsIn(text: string): string[] {
  const lists = text.split('\n\n').filter((part) => /^(?!Arguments|Example).*:\n {2}/.test(part));
  return lists.flatMap((list) =>
    list
      .replace(/\n {3,}/g, ' ')
      .split('\n')
      .slice(1)
      .map((row) => row.trim())
      .filter(Boolean),
  );
}

function flagsIn(row: string): [string, Flag][] {
  const [term] = row.split('  ');
  const choices = /choices: ((?:"[^"]*"(?:, )?)+)/.exec(row)?.[1] ?? '';
  const flag = {
    takesValue: term.includes('<'),
    choices: choices.match(/"[^"]*"/g) ?? [],
    fallback: /default: ("[^"]*"|\d+)(?=\)|, env)/.exec(row)?.[1],
    variable: /env: (\w+)/.exec(row)?.[1],
  };
  return term.match(/(?<=^| )--?[\w-]+/g).map((name) => [name, flag]);
}

/** Undefined if there is no such command, for which its parent's help is printed. */
export async function helpOf(path: string[], build?: string): Promise<Help | undefined> {
  const { status, stdout } = await quorate([...path, '--help'], { build });
  const [usage] = stdout.split('\n');
  if (status !== 0 || !usage.startsWith(`${['Usage: quorate', ...path].join(' ')} `))
    return undefined;
  const rows = rowsIn(stdout);
  const names = rows.filter((row) => !row.startsWith('-')).map((row) => row.split(' ')[0]);
  const slots = usage.match(/<.*?>|\[(?!options|command).*?\]/g) ?? [];
  return {
    commands: names.filter((name) => name !== 'help'),
    flags: Object.fromEntries(rows.filter((row) => row.startsWith('-')).flatMap(flagsIn)),
    fewest: slots.filter((slot) => slot.startsWith('<')).length,
    most: usage.includes('...') ? Number.POSITIVE_INFINITY : slots.length,
  };
}

/** By the words that name each command. */
export async function helpTreeOf(build: string, path: string[] = []): Promise<Map<string, Help>> {
  const help = await helpOf(path, build);
  if (!help) throw new Error(`"quorate ${path.join(' ')}" is listed, and has no help`);
  const tree = new Map([[['quorate', ...path].join(' '), help]]);
  for (const name of help.commands) {
    for (const entry of await helpTreeOf(build, [...path, name])) tree.set(...entry);
  }
  return tree;
}
