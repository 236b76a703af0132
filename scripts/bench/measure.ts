export function median(values: number[]): number {
  const sorted = values.toSorted((left, right) => left - right);
  return sorted[Math.floor(sorted.length / 2)] ?? Number.NaN;
}

export async function elapsedMs(work: () => Promise<unknown>): Promise<number> {
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
}

export function printTable(title: string, [header = [], ...rows]: (string | number)[][]): void {
  const lines = [header, header.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`);
  console.log(`\n${title}\n\n${lines.join('\n')}`);
}

/** A dash stands for what was not measured. */
export function figure(value: number | undefined, digits = 0, unit = ''): string {
  return value === undefined || Number.isNaN(value) ? '-' : `${value.toFixed(digits)}${unit}`;
}
