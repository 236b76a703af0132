export interface OutputOptions {
  json?: boolean;
}

const clearLine = '\r\x1b[K';
/** The progress line that a terminal shows just now, if any. */
let shownProgress = '';

/** Keeps the progress line below whatever else is written. */
function write(stream: NodeJS.WriteStream, text: string): void {
  if (shownProgress) process.stderr.write(clearLine);
  stream.write(text);
  if (shownProgress) process.stderr.write(shownProgress);
}

export function say(...lines: string[]): void {
  write(process.stdout, `${lines.join('\n')}\n`);
}

export function warn(line: string): void {
  write(process.stderr, `warning: ${line}\n`);
}

/** Prints a result as data for programs, or as lines for people. */
export function print(options: OutputOptions, data: unknown, lines: string[]): void {
  say(...(options.json ? [JSON.stringify(data, null, 2)] : lines));
}

export function table(rows: (string | number)[][]): string[] {
  const widths = (rows[0] ?? []).map((_cell, column) =>
    Math.max(...rows.map((row) => String(row[column]).length)),
  );
  return rows.map((row) =>
    row
      .map((cell, column) => String(cell).padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

/** For a stranger's text: spells out the characters that hide, reorder or pass for a space. */
export function visible(text: string): string {
  const spelled = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;
  return text.replace(/(?! )[\p{Cc}\p{Cf}\p{Z}\p{Default_Ignorable_Code_Point}]/gu, spelled);
}

export function quoted(text: string): string {
  return visible(JSON.stringify(text));
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Shows on standard error that long work is going on. Short work shows nothing. */
export async function withProgress<T>(describe: () => string, work: Promise<T>): Promise<T> {
  const { stderr } = process;
  const startedAt = performance.now();
  const show = (): void => {
    const line = `${describe()} (${Math.round((performance.now() - startedAt) / 1000)} s)`;
    // A line that wraps could not be cleared.
    if (stderr.isTTY) shownProgress = line.slice(0, (stderr.columns || Infinity) - 1);
    stderr.write(stderr.isTTY ? clearLine + shownProgress : `${line}\n`);
  };
  const timer = setInterval(show, stderr.isTTY ? 500 : 10_000);
  try {
    return await work;
  } finally {
    clearInterval(timer);
    shownProgress = '';
    if (stderr.isTTY) stderr.write(clearLine);
  }
}
