import { ok } from 'node:assert';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Cluster } from '../../test/support/cluster.js';
import { figure, printTable } from '../bench/measure.js';

const printedParts = 12;
const growthMax = 1.25;
/** An epoch's entry is kept for good. */
const epochMiB = 2 / 1024;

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
      ...parts.map((part) => figure(this.#crestIn(member, part, printedParts), 1)),
    ]);
    const title = `Each ledger folder's MiB at the 90th percentile, in ${printedParts} parts of the run`;
    printTable(title, [['Member', ...parts], ...rows]);
  }

  /** The first quarter fills the retention, and the second shows the plateau. */
  checkLevel(epochs: number): void {
    const inQuarter = (quarter: number): number[] =>
      this.#members.map((member) => this.#crestIn(member, quarter, 4)).filter(Number.isFinite);
    const [plateau, last] = [Math.max(...inQuarter(2)), Math.max(...inQuarter(4))];
    const lasting = (epochs / 2) * epochMiB;
    ok(
      last > 0 && last <= growthMax * plateau + lasting,
      `disk use grew from ${figure(plateau, 1)} MiB in the second quarter to ${figure(last, 1)} in the last`,
    );
  }

  get #members(): string[] {
    return [...new Set(this.#samples.map(({ member }) => member))];
  }

  /** Use rises from each snapshot to the next. The very peak is a moment within a compaction. */
  #crestIn(member: string, part: number, parts: number): number {
    const within = this.#samples.filter(
      (sample) => sample.member === member && Math.ceil(sample.progress * parts) === part,
    );
    const sizes = within.map(({ mib }) => mib).sort((left, right) => left - right);
    return sizes[Math.floor(0.9 * sizes.length)] ?? Number.NaN;
  }
}
