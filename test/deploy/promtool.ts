// Runs one story through `promtool test rules`. Its nodes are scraped once a minute.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { repositoryRoot } from '../../scripts/bundle.js';

export const rulesFile = join(repositoryRoot, 'deploy/alerts.yml');

export interface Alert {
  name: string;
  summary: string;
  labels: { severity: string } & Record<string, string>;
}

/**
 * Each series of the node "north", by its name and its own labels. "0*5 _*2 1" is five minutes
 * of 0, two without the series, and one of 1.
 */
export type Series = Record<string, string>;

const target = { job: 'quorate', instance: 'north' };

function samplesIn(stretches: string): string[] {
  return stretches.split(' ').flatMap((stretch) => {
    const [value, minutes = 1] = stretch.split('*');
    return Array(Number(minutes)).fill(value === '_' ? 'stale' : value);
  });
}

function inputOf([name, stretches]: [string, string]): object {
  const [metric, ownLabels = ''] = name.split(/[{}]/);
  return {
    series: `${metric}{job="${target.job}",instance="${target.instance}",${ownLabels}}`,
    values: samplesIn(stretches).join(' '),
  };
}

/** The alert must fire in each minute of the spans, ends included, and in no other of the story. */
export function expectFiring(alert: Alert, series: Series, ...spans: [number, number][]): void {
  const lengths = Object.values(series).map((stretches) => samplesIn(stretches).length);
  const firing = {
    exp_labels: { ...target, ...alert.labels },
    exp_annotations: { summary: alert.summary },
  };
  const checks = Array.from({ length: Math.max(...lengths) }, (_, minute) => ({
    eval_time: `${minute}m`,
    alertname: alert.name,
    exp_alerts: spans.some(([from, to]) => from <= minute && minute <= to) ? [firing] : [],
  }));
  const story = { interval: '1m', input_series: Object.entries(series).map(inputOf) };
  const tests = [{ ...story, alert_rule_test: checks }];

  const dir = mkdtempSync(join(tmpdir(), 'quorate-alerts-'));
  try {
    const file = join(dir, 'test.json');
    const suite = { rule_files: [rulesFile], evaluation_interval: '1m', tests };
    writeFileSync(file, JSON.stringify(suite));
    const run = spawnSync('promtool', ['test', 'rules', file], { encoding: 'utf8' });
    expect(run.status, run.error?.message ?? run.stdout + run.stderr).toBe(0);
  } finally {
    rmSync(dir, { recursive: true });
  }
}
