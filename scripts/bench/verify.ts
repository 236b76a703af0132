import { rmSync, statSync } from 'node:fs';
import type { AkdConfiguration } from '@quorate/core/akd';
import { scratchDir } from '../../test/support/cli.js';
import { writeBlob } from '../../test/support/logs.js';
import {
  makeWorkload,
  type Order,
  type Shape,
  whatsAppShape,
} from '../../test/support/workload.js';
import { printTable } from './measure.js';
import { akdVerify, type Cost, costOf, medianCost, quorateVerify } from './processes.js';

interface Workload {
  title: string;
  configuration?: AkdConfiguration;
  shape?: Shape;
  order?: Order;
  /** akd takes minutes on the largest, so some rows leave it out. */
  akdRuns: number;
}

const ourRuns = 9;
const workloads: Workload[] = [
  { title: 'WhatsApp-sized', akdRuns: 3 },
  {
    title: 'The same, `experimental`',
    configuration: { name: 'experimental', domainLabel: 'ExampleLabel' },
    akdRuns: 3,
  },
  { title: 'Messenger-sized', shape: { inserted: 384_000, siblings: 14.67 }, akdRuns: 3 },
  { title: 'WhatsApp-sized, sorted', order: 'sorted', akdRuns: 0 },
  { title: 'WhatsApp-sized, shuffled', order: 'shuffled', akdRuns: 0 },
  { title: 'Ten times WhatsApp', shape: { ...whatsAppShape, inserted: 480_000 }, akdRuns: 0 },
];

function describe({ wallMs, cpuMs, peakMiB }: Cost): string {
  return `${(wallMs / 1000).toFixed(2)} s, ${(cpuMs / 1000).toFixed(2)} s, ${Math.round(peakMiB)} MiB`;
}

function compare(theirs: Cost, ours: Cost): string {
  const fields = ['wallMs', 'cpuMs', 'peakMiB'] as const;
  return fields.map((field) => (theirs[field] / ours[field]).toFixed(1)).join(', ');
}

/** `quorate proof verify` beside akd's verifier, whole processes, taking turns on the same file. */
export async function benchVerify(): Promise<void> {
  const rows = [['Proof', 'Size', 'Quorate: wall, CPU, memory', 'akd', 'akd ÷ Quorate']];
  for (const workload of workloads) {
    const {
      configuration = { name: 'whatsapp_v1' },
      shape = whatsAppShape,
      order = 'akd',
    } = workload;
    const path = writeBlob(scratchDir(), makeWorkload(configuration, shape, order));
    const ourCosts: Cost[] = [];
    const akdCosts: Cost[] = [];
    for (let run = 0; run < ourRuns; run++) {
      ourCosts.push(costOf(quorateVerify(configuration, path)));
      if (run < workload.akdRuns) akdCosts.push(costOf(akdVerify(configuration, path)));
    }
    const [ours, theirs] = [medianCost(ourCosts), medianCost(akdCosts)];
    const comparison = akdCosts.length > 0 ? [describe(theirs), compare(theirs, ours)] : ['', ''];
    rows.push([
      workload.title,
      `${Math.round(statSync(path).size / 1e6)} MB`,
      describe(ours),
      ...comparison,
    ]);
    rmSync(path);
  }
  printTable('Verifying one proof', rows);
}
