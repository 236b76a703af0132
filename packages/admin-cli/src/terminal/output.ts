export interface OutputOptions {
  json?: boolean;
}

export function say(...lines: string[]): void {
  process.stdout.write(`${lines.join('\n')}\n`);
}

export function warn(line: string): void {
  process.stderr.write(`warning: ${line}\n`);
}

/** Prints a result as data for programs, or as lines for people. */
export function print(options: OutputOptions, data: unknown, lines: string[]): void {
  say(...(options.json ? [JSON.stringify(data, null, 2)] : lines));
}

export function table(rows: (string | number)[][]): string[] {
  const widthOf = (column: number): number =>
    Math.max(...rows.map((row) => String(row[column]).length));
  return rows.map((row) =>
    row
      .map((cell, column) => String(cell).padEnd(widthOf(column)))
      .join('  ')
      .trimEnd(),
  );
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Shows on standard error that long work is going on. Short work shows nothing. */
export async function withProgress<T>(describe: () => string, work: Promise<T>): Promise<T> {
  const { stderr } = process;
  const startedAt = performance.now();
  const clearLine = '\r\x1b[K';
  const show = (): void => {
    const line = `${describe()} (${Math.round((performance.now() - startedAt) / 1000)} s)`;
    stderr.write(stderr.isTTY ? clearLine + line : `${line}\n`);
  };
  const timer = setInterval(show, stderr.isTTY ? 500 : 10_000);
  try {
    return await work;
  } finally {
    clearInterval(timer);
    if (stderr.isTTY) stderr.write(clearLine);
  }
}
