import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { type Alert, expectFiring, rulesFile } from './promtool.js';

const tested = new Set<string>();

function alertOf(name: string, severity: string, summary: string, labels = {}): Alert {
  tested.add(name);
  return { name, summary, labels: { severity, ...labels } };
}

function concern(code: string, subject: string): string {
  return `quorate_concern{code="${code}",subject="${subject}"}`;
}

function onConcern(name, severity, wait, code, subject, summary) {
  const alert = alertOf(name, severity, summary, { code, ...(subject && { subject }) });
  return { alert, wait, series: concern(code, subject), good: '_', bad: 2 };
}

const logBehind = alertOf('QuorateLogBehind', 'critical', 'keys is behind its source', {
  log: 'keys',
});

/** Alerts on a state, which fire once `series` has been `bad` for `wait` minutes. */
const states = [
  {
    alert: alertOf(
      'QuorateUnconfirmedReport',
      'critical',
      'The quorum key signed an epoch that the ledger lacks',
    ),
    wait: 5,
    series: 'quorate_unconfirmed_reports',
    good: 0,
    bad: 1,
  },
  {
    alert: alertOf('QuorateNoQuorum', 'critical', 'north reaches too few members to sign'),
    wait: 1,
    series: 'quorate_faults_to_spare',
    good: 0,
    bad: -1,
  },
  {
    alert: alertOf('QuorateUnhealthy', 'warning', 'north fails its health check'),
    wait: 15,
    series: 'quorate_healthy',
    good: 1,
    bad: 0,
  },
  {
    alert: alertOf('QuorateMemberUnreachable', 'warning', 'north does not hear from east', {
      member: 'east',
    }),
    wait: 10,
    series: 'quorate_member_reachable{member="east"}',
    good: 1,
    bad: 0,
  },
  {
    alert: alertOf('QuorateNoShard', 'warning', 'north holds no shard'),
    wait: 10,
    series: 'quorate_holds_shard',
    good: 1,
    bad: 0,
  },
  { alert: logBehind, wait: 5, series: 'quorate_lag_seconds{log="keys"}', good: 300, bad: 301 },
  { alert: logBehind, wait: 5, series: 'quorate_lag_epochs{log="keys"}', good: 10, bad: 11 },
  { alert: logBehind, wait: 5, series: concern('log-behind', 'keys'), good: '_', bad: 2 },
  onConcern(
    'QuorateDiskStalled',
    'critical',
    1,
    'write-stalled',
    '',
    'north waits for a write that does not finish',
  ),
  onConcern(
    'QuorateSourceDiverged',
    'critical',
    1,
    'source-diverged',
    'keys',
    'The source of keys no longer tells the signed history',
  ),
  onConcern(
    'QuorateStoreDamaged',
    'warning',
    0,
    'store-rebuilt',
    '',
    'north found its ledger damaged, and rebuilt it',
  ),
  onConcern(
    'QuorateNotVoting',
    'warning',
    10,
    'votes-lost',
    '',
    'north may have lost votes, and counts as a fault',
  ),
  onConcern(
    'QuorateClockSkew',
    'warning',
    5,
    'clock-skew',
    'east',
    'The clocks of north and east disagree',
  ),
  onConcern(
    'QuorateSourceFailing',
    'warning',
    15,
    'source-failing',
    'keys',
    'north cannot read the source of keys',
  ),
];

for (const { alert, wait, series, good, bad } of states) {
  describe(`${alert.name} on ${series}`, () => {
    test('fires after its wait, and ends with its cause', () => {
      const story = { up: '1*50', [series]: `${good}*20 ${bad}*20 ${good}*10` };
      expectFiring(alert, story, [20 + wait, 39]);
    });

    test('is neither put off nor resolved by a missed scrape', () => {
      const story = { up: '1*2 0 1*17 0 1*9', [series]: `${bad}*2 _ ${bad}*17 _ ${bad}*9` };
      expectFiring(alert, story, [wait, 29]);
    });

    test('is not brought back by a missed scrape, nor raised by another concern', () => {
      const story = { up: '1*21 0*20', [series]: `${bad}*20 ${good} _*20` };
      expectFiring(alert, { ...story, [concern('other', 'keys')]: '1*21 _*20' }, [wait, 19]);
    });
  });
}

describe('QuorateLogBehind', () => {
  const lag = { 'quorate_lag_seconds{log="keys"}': '900*10 _ 900*9', up: '1*10 0 1*9' };
  const current = { ...lag, quorate_internal_errors_total: '0*10 _ 0*9' };

  test('is silent for a lag that the node is configured to allow', () => {
    expectFiring(logBehind, current);
  });

  test('fires once where the default limit is passed too, whatever the weight of the concern', () => {
    expectFiring(logBehind, { ...current, [concern('log-behind', 'keys')]: '1*10 _ 2*9' }, [5, 19]);
  });
});

describe('QuorateNodeDown', () => {
  const alert = alertOf('QuorateNodeDown', 'critical', 'north does not answer');

  test('fires after two minutes, and not for a missed scrape or a restart', () => {
    expectFiring(alert, { up: '1*5 0 1*4 0*2 1*8 0*10 1*5' }, [22, 29]);
  });
});

describe('QuorateHistoryIncomplete', () => {
  const { alert, series } = onConcern(
    'QuorateHistoryIncomplete',
    'warning',
    60,
    'history-incomplete',
    '',
    'north still lacks entries from before its snapshot',
  );

  test('is silent for a fetch that ends within the hour', () => {
    expectFiring(alert, { up: '1*80', [series]: '1*59 _*21' });
  });

  test('fires after an hour, through a missed scrape, and ends with the fetch', () => {
    expectFiring(alert, { up: '1*30 0 1*59', [series]: '1*30 _ 1*49 _*10' }, [60, 79]);
  });
});

describe('QuorateWitnessIdle', () => {
  const alert = alertOf(
    'QuorateWitnessIdle',
    'warning',
    'north has stored no checkpoint for an hour',
  );

  test.each([
    ['a quorum that is no witness', '0*100', '0*100', []],
    ['a witness that no log has asked yet', '0*100', '3*100', []],
    ['a checkpoint every 50 minutes', '0*50 1*50 2*50', '3*150', []],
    ['a restart between checkpoints', '8*20 9*20 _ 0*20 1*40', '3*40 _ 3*60', []],
    ['logs that fall silent, and return', '0*10 5*90 6*20', '3*120', [[70, 99]]],
    ['a missed scrape while it fires', '0*10 5*70 _ 5*19', '3*80 _ 3*19', [[70, 99]]],
    ['a restart while it fires', '0*10 5*70 _ 0*19', '3*80 _ 3*19', [[70, 99]]],
  ])('is right about %s', (_, counts, logs, spans) => {
    const story = { quorate_checkpoints_total: counts, quorate_witnessed_logs: logs };
    expectFiring(alert, story, ...spans);
  });
});

describe('QuorateEvidence', () => {
  const alertOn = (kind) =>
    alertOf('QuorateEvidence', 'critical', `New evidence of the kind ${kind}`, { kind });
  const seenAt = (kind) => `quorate_evidence_seen_timestamp_seconds{kind="${kind}"}`;

  test("fires for a witnessed log's fork", () => {
    expectFiring(
      alertOn('checkpoint-fork'),
      { [seenAt('checkpoint-fork')]: '_*10 600*10' },
      [10, 19],
    );
  });

  test('fires for a day, through a missed scrape and a restart, and not again after one', () => {
    const story = { [seenAt('double-vote')]: '_*10 600*10 _ 600*9 _*30 600*1400 _*5 600*5' };
    expectFiring(alertOn('double-vote'), story, [10, 1449]);
  });
});

// A count that is there from minute 0 is new then, and fires until minute 59.
const firstHour: [number, number] = [0, 59];
const started = 'process_start_time_seconds';

describe('QuorateMemberFault', () => {
  const alert = alertOf('QuorateMemberFault', 'warning', 'east misbehaved: member-silent', {
    member: 'east',
    code: 'member-silent',
  });
  const faults = 'quorate_member_faults_total{member="east",code="member-silent"}';

  test.each([
    ['a first fault', '_*100 1*100', '1*200', [[100, 159]]],
    ['a further fault', '1*100 2*100', '1*200', [firstHour, [100, 159]]],
    ['a missed scrape', '1*120 _ 1*79', '1*120 _ 1*79', [firstHour]],
    ['a missed scrape while it fires', '1*30 _ 1*69', '1*30 _ 1*69', [firstHour]],
    ['hours without a scrape', '1*70 _*180 1*70', '1*70 _*180 1*70', [firstHour]],
    ['a first fault in such hours', '_*250 1*70', '1*70 _*180 1*70', [[250, 309]]],
    [
      'a further fault in such hours',
      '1*70 _*180 2*70',
      '1*70 _*180 1*70',
      [firstHour, [250, 309]],
    ],
    ['a restart', '3*100 _*100', '1*100 _ 2*99', [firstHour]],
    ['a restart while it fires', '1*30 _*70', '1*30 _ 2*69', [firstHour]],
    ['a restart, then a lower count', '3*100 _*20 1*80', '1*100 _ 2*99', [firstHour, [120, 179]]],
    [
      'a restart, then the same count',
      '1*100 _*120 1*80',
      '1*100 _ 2*199',
      [firstHour, [220, 279]],
    ],
    ['a restart and a fault between two scrapes', '1*200', '1*100 2*100', [firstHour, [100, 159]]],
  ])('is right about %s', (_, counts, starts, spans) => {
    expectFiring(alert, { [faults]: counts, [started]: starts }, ...spans);
  });

  test("is silent after a missed scrape even without the process's start time", () => {
    expectFiring(alert, { [faults]: '1*120 _ 1*79' }, firstHour);
  });
});

describe.each([
  [
    'QuorateLogLinesDropped',
    'quorate_log_lines_dropped_total',
    'north dropped log lines that it could not write',
  ],
  ['QuorateInternalError', 'quorate_internal_errors_total', 'north met an internal error'],
])('%s', (name, counter, summary) => {
  const alert = alertOf(name, 'warning', summary);

  test.each([
    ['none, through a restart', '0*100 _ 0*99', '1*100 _ 2*99', []],
    ['one, and missed scrapes', '0*20 1*10 _ 1*89 _ 1*79', '1*30 _ 1*89 _ 1*79', [[20, 79]]],
    ['one before the first scrape', '1*100', '1*100', [firstHour]],
    ['a restart after one', '1*100 _ 0*99', '1*100 _ 2*99', [firstHour]],
    ['a restart and one more between two scrapes', '1*200', '1*100 2*100', [firstHour, [100, 159]]],
  ])('is right about %s', (_, counts, starts, spans) => {
    expectFiring(alert, { [counter]: counts, [started]: starts }, ...spans);
  });
});

test('the rules pass the lint, and each alert is tested here', () => {
  execFileSync('promtool', ['check', 'rules', '--lint-fatal', rulesFile]);
  const names = readFileSync(rulesFile, 'utf8').match(/(?<=- alert: )\w+/g);
  expect(names?.sort()).toEqual([...tested].sort());
});
