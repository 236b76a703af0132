// Four members as one witness, beside litewitness.
import type { Scheme } from '@quorate/core/custody';
import { startLitewitness } from '../../test/interop/litewitness.js';
import { setUpWitness } from '../../test/interop/witness-quorum.js';
import { Cluster } from '../../test/support/cluster.js';
import { TestLog } from '../../test/support/tlog.js';
import { figure, printTable } from './measure.js';
import {
  activeLogs,
  cosignOnce,
  prepareScripts,
  type Script,
  type Speed,
  timeWitness,
  warmUpMs,
} from './witness-load.js';

type Measure = (scripts: Script[]) => Promise<Speed>;

const ofLitewitness: Measure = async (scripts) => {
  const { vkey, url, stop } = await startLitewitness(scripts.map(({ log }) => log));
  return timeWitness(vkey, [url], scripts).finally(stop);
};

function ofQuorum(scheme: Scheme, { knownLogs = activeLogs, membersAsked = 1 } = {}): Measure {
  return async (scripts) => {
    const idle = Array.from({ length: knownLogs - activeLogs }, (_, index) =>
      new TestLog(`example.org/idle/${index}`).append(),
    );
    const cluster = await Cluster.start(scheme);
    try {
      const vkey = await setUpWitness(cluster, [...scripts.map(({ log }) => log), ...idle]);
      const asked = cluster.members.slice(0, membersAsked);
      const urls = asked.map((name) => `${cluster.card(name).httpUrl}`);
      await cosignOnce(vkey, urls, idle);
      return await timeWitness(vkey, urls, scripts);
    } finally {
      await cluster.destroy();
    }
  };
}

const cases: Record<string, Measure> = {
  litewitness: ofLitewitness,
  'frost-64': ofQuorum('frost'),
  'frost-4000': ofQuorum('frost', { knownLogs: 4000 }),
  'frost-spread': ofQuorum('frost', { membersAsked: 4 }),
  shamir: ofQuorum('shamir'),
};

export async function benchWitness(chosen: RegExp): Promise<void> {
  // Every witness starts empty, so all get the same requests.
  const scripts = prepareScripts();
  const rows = [['Row', 'Checkpoints a second', 'Median latency', 'Timed for', "The logs' CPU"]];
  for (const [name, measure] of Object.entries(cases)) {
    if (!chosen.test(name)) continue;
    const { perSecond, medianMs, seconds, ownLoad } = await measure(scripts);
    rows.push([
      name,
      figure(perSecond),
      figure(medianMs, 1, ' ms'),
      figure(seconds, 1, ' s'),
      figure(100 * ownLoad, 0, '% of a core'),
    ]);
  }
  const title = [
    `Witnessing ${activeLogs} growing logs, each with one request in flight, after ${warmUpMs / 1000} s to warm up.`,
    'A quorum has four members, and one takes all requests, except in frost-spread.',
    'In frost-4000 it knows 4,000 logs, and has cosigned each. Every cosignature is verified afterwards.',
  ];
  printTable(title.join('\n'), rows);
}
