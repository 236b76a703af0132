// Four members with a fixed latency between them, beside the released commit. Linux only.
import { type Scheme, schemes } from '@quorate/core/custody';
import { type Build, builds } from './builds.js';
import { type Tally, tallied, withDistantQuorum } from './distant-quorum.js';
import { timeLoneEpochs } from './lone-epochs.js';
import { figure, median, printTable } from './measure.js';
import { backlogMsMax, manyLogs, type Shape, timeBacklog } from './wan-backlogs.js';

type Row = (string | number)[];

interface BacklogCase {
  shape: Shape;
  scheme: Scheme;
  roundTripMs: number;
  /** The least speed, in times the released commit's. */
  target?: number;
}

const backlogCases: BacklogCase[] = [
  { shape: 'one-log', scheme: 'shamir', roundTripMs: 100, target: 40 },
  { shape: 'one-log', scheme: 'frost', roundTripMs: 100, target: 25 },
  { shape: 'many-logs', scheme: 'shamir', roundTripMs: 100, target: 25 },
  { shape: 'many-logs', scheme: 'frost', roundTripMs: 100, target: 25 },
  { shape: 'one-log', scheme: 'shamir', roundTripMs: 300 },
  { shape: 'one-log', scheme: 'frost', roundTripMs: 300, target: 60 },
];

const loneRoundTripsMs = [100, 300];
const loneEpochs = 7;
/** Prepare, vote, commit and decide. */
const roundTripsPerEpoch = 4;

const troubleHeader = ['Trouble, released', 'Trouble (target 0/0/0)'];
const troubleNote =
  'Trouble is extra rounds / entries decided after the first round / members blamed.';

function troubleOf(tally: Tally | undefined): string {
  return tally ? `${tally.extraRounds}/${tally.decidedLate}/${tally.blamed}` : '-';
}

async function forEachBuild<T>(
  measure: (build: Build) => Promise<T>,
): Promise<Partial<Record<Build, T>>> {
  const results: Partial<Record<Build, T>> = {};
  for (const build of builds) results[build] = await measure(build);
  return results;
}

async function backlogRow({ shape, scheme, roundTripMs, target }: BacklogCase): Promise<Row> {
  const { released, checkout } = await forEachBuild((build) =>
    withDistantQuorum(build, scheme, (quorum) => timeBacklog(quorum, build, shape, roundTripMs)),
  );
  return [
    ...[released, checkout].map((one) =>
      one ? `${figure(one.perSecond, 2)} (${one.tally.epochs})` : '-',
    ),
    figure(released && checkout && checkout.perSecond / released.perSecond, 1),
    figure(target),
    troubleOf(released?.tally),
    troubleOf(checkout?.tally),
  ];
}

async function loneRow(scheme: Scheme, roundTripMs: number): Promise<Row> {
  const { released, checkout } = await forEachBuild((build) =>
    withDistantQuorum(build, scheme, async (quorum) => {
      const { cluster } = quorum;
      const loopbackMs = median(await timeLoneEpochs(cluster, 'near', 5 * loneEpochs));
      const { result, tally } = await tallied(quorum, roundTripMs, () =>
        timeLoneEpochs(cluster, 'far', loneEpochs),
      );
      return { loopbackMs, ms: median(result), tally };
    }),
  );
  const targetMs = checkout && roundTripsPerEpoch * roundTripMs + checkout.loopbackMs;
  return [
    ...[released?.ms, checkout?.ms, checkout?.loopbackMs, targetMs].map((ms) =>
      figure(ms, 1, ' ms'),
    ),
    figure(checkout && targetMs && checkout.ms / targetMs, 3),
    troubleOf(released?.tally),
    troubleOf(checkout?.tally),
  ];
}

async function printChosen(
  chosen: RegExp,
  title: string[],
  header: string[],
  cases: [name: string, measure: () => Promise<Row>][],
): Promise<void> {
  const rows: Row[] = [];
  for (const [name, measure] of cases)
    if (chosen.test(name)) rows.push([name, ...(await measure())]);
  if (rows.length === 0) return;
  printTable([...title, troubleNote].join('\n'), [['Row', ...header, ...troubleHeader], ...rows]);
}

/** A row's name is its shape, its scheme and the round trip in milliseconds. */
export async function benchWan(chosen: RegExp): Promise<void> {
  await printChosen(
    chosen,
    [
      'Backlogs between distant members: epochs signed in a second, and in brackets in all.',
      'one-log times that build\'s whole "quorate submit FOLDER" process, from its start to its exit.',
      `many-logs times ${manyLogs} connected clients of this checkout, with a key and a log each, spread over the members.`,
      `A backlog is stopped after ${backlogMsMax / 1000} s.`,
    ],
    ['Released', 'This checkout', 'Times released', 'Target, at least'],
    backlogCases.map((one) => [
      `${one.shape}-${one.scheme}-${one.roundTripMs}`,
      () => backlogRow(one),
    ]),
  );
  await printChosen(
    chosen,
    [
      "A lone epoch between distant members: the median from a connected client's request to its checked receipt.",
      `The target is ${roundTripsPerEpoch} round trips, and the time through the same proxies without delay.`,
    ],
    ['Released', 'This checkout', 'Without delay', 'Target, at most', 'Times target'],
    schemes.flatMap((scheme) =>
      loneRoundTripsMs.map((ms): [string, () => Promise<Row>] => [
        `lone-${scheme}-${ms}`,
        () => loneRow(scheme, ms),
      ]),
    ),
  );
}
