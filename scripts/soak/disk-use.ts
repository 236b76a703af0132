import { ok } from 'node:assert';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Cluster } from '../../test/support/cluster.js';
import { figure, median, printTable } from '../bench/measure.js';

const printedParts = 12;
/** Level's files swell and shrink, and the lasting entries add up. Without drops, use about doubles. */
const growthMax = 1.3;

function mibIn(dir: string): number {
  // Level may remove a file between the two looks.
  const bytesOf = (name: string): number =>
    statSync(join(dir, name), { throwIfNoEntry: false })?.size ?? 0;
  return readdirSync(dir).reduce((sum, name) => sum + bytesOf(name), 0) / 2 ** 20;
}

/** The size of each member's ledger folder, over the run. */
export class DiskUse {
  readonly #cluster: Cluster;
  readonly #samples: { member: string; progress: number; mib: number }[] = [];

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  /** `progress` runs from 0 to 1. */
  sample(progress: number): void {
    for (const member of this.#cluster.members) {
      this.#samples.push({ member, progress, mib: mibIn(this.#cluster.path(member, 'ledger')) });
    }
  }

  print(): void {
    const parts = Array.from({ length: printedParts }, (_, index) => index + 1);
    const rows = this.#members.map((member) => [
      member,
      ...parts.map((part) => figure(this.#medianIn(member, part, printedParts), 1)),
    ]);
    const title = `The median size of each ledger folder in MiB, in ${printedParts} parts of the run`;
    printTable(title, [['Member', ...parts], ...rows]);
  }

  /** The first quarter fills the retention, and the second shows the plateau. */
  checkLevel(): void {
    const inQuarter = (quarter: number): number[] =>
      this.#members.map((member) => this.#medianIn(member, quarter, 4)).filter(Number.isFinite);
    const [plateau, last] = [Math.max(...inQuarter(2)), Math.max(...inQuarter(4))];
    ok(
      last > 0 && last <= growthMax * plateau,
      `disk use grew from ${figure(plateau, 1)} MiB in the second quarter to ${figure(last, 1)} in the last`,
    );
  }

  get #members(): string[] {
    return [...new Set(this.#samples.map(({ member }) => member))];
  }

  #medianIn(member: string, part: number, parts: number): number {
    const within = this.#samples.filter(
      (sample) => sample.member === member && Math.ceil(sample.progress * parts) === part,
    );
    return median(within.map(({ mib }) => mib));
  }
}
