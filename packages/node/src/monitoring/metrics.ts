import type { LogOutput } from '@quorate/host/logging';
import type { Notice, Refusal } from '@quorate/protocol';
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { Status, Timing } from './status.js';

const secondsBuckets = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

type Sample = [value: number, labels?: Record<string, string>];
type Reading = {
  status: Status;
  holdsShard: boolean;
  unconfirmedReports: number;
  roundTripMs: number;
};

/** Each gauge: its help, its labels, and how it is read from the status. */
const gauges: Record<string, [string, string[], (reading: Reading) => Sample[]]> = {
  healthy: ['1 if /healthz passes', [], ({ status }) => [[Number(status.problems.length === 0)]]],
  concern: [
    '2 for a problem, which makes /healthz fail, and 1 for a warning',
    ['code', 'subject'],
    ({ status }) =>
      status.concerns.map(({ code, severity, subject }) => [
        severity === 'problem' ? 2 : 1,
        { code, subject: subject ?? '' },
      ]),
  ],
  ledger_height: ['Entries in the ledger', [], ({ status }) => [[status.height]]],
  generation: ["The roster's generation", [], ({ status }) => [[status.generation]]],
  rules_version: ["The version of the ledger's rules", [], ({ status }) => [[status.rules]]],
  member_version: [
    'The newest version that a reachable member knows',
    ['member'],
    ({ status }) =>
      status.members.flatMap(({ name, version }): Sample[] =>
        version === null ? [] : [[version, { member: name }]],
      ),
  ],
  holds_shard: [
    '1 if this node has a shard of the present generation',
    [],
    ({ holdsShard }) => [[Number(holdsShard)]],
  ],
  unconfirmed_reports: [
    'Validly signed attestations of epochs that the ledger lacks',
    [],
    ({ unconfirmedReports }) => [[unconfirmedReports]],
  ],
  round_trip_seconds: [
    'How long a threshold of the members takes to answer this node',
    [],
    ({ roundTripMs }) => [[roundTripMs / 1000]],
  ],
  faults_to_spare: [
    'Members that can still fail; negative without a quorum',
    [],
    ({ status }) => [[status.faultsToSpare]],
  ],
  member_reachable: [
    '1 if this node hears from the member',
    ['member'],
    ({ status }) =>
      status.members.map(({ name, reachable }) => [Number(reachable), { member: name }]),
  ],
  member_clock_ahead_seconds: [
    "How far the member's clock is ahead of this node's",
    ['member'],
    ({ status }) =>
      status.members.flatMap(({ name, clockAheadMs }): Sample[] =>
        clockAheadMs === null ? [] : [[clockAheadMs / 1000, { member: name }]],
      ),
  ],
  epoch: [
    'The latest signed epoch',
    ['log'],
    ({ status }) => status.namespaces.map(({ name, epoch }) => [epoch, { log: name }]),
  ],
  lag_epochs: [
    'Epochs at the source that are not signed',
    ['log'],
    ({ status }) => status.namespaces.map(({ name, lagEpochs }) => [lagEpochs, { log: name }]),
  ],
  lag_seconds: [
    'How long an epoch has been due, or the source failing',
    ['log'],
    ({ status }) => status.namespaces.map(({ name, lagSeconds }) => [lagSeconds, { log: name }]),
  ],
  witnessed_logs: [
    'Transparency logs that the witness knows',
    [],
    ({ status }) => [[status.witness?.logs ?? 0]],
  ],
  evidence_seen_timestamp_seconds: [
    'When the newest evidence of each kind arrived',
    ['kind'],
    ({ status }) =>
      status.evidence.toReversed().map(({ kind, seenAt }) => [seenAt / 1000, { kind }]),
  ],
};

/** Prometheus metrics. A namespace is labelled `log`, since Kubernetes claims `namespace`. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #verifySeconds = this.#histogram('verify', 'Time to verify a proof');
  readonly #signSeconds = this.#histogram(
    'sign',
    'Time from the first vote to the stored decision',
  );
  readonly #faults = this.#counter('member_faults', 'Misbehaviour seen', ['member', 'code']);
  readonly #refusals = this.#counter('refusals', 'Requests that this node refused', ['code']);
  readonly #cosigned = this.#counter('checkpoints', 'Cosigned checkpoints that were stored', []);
  readonly #rounds = this.#counter('extra_rounds', 'Rounds entered after the first', []);
  readonly #internalErrors = this.#counter('internal_errors', 'Bugs that were contained', []);
  readonly #droppedLines = this.#counter('log_lines_dropped', 'Log lines not written', []);
  readonly #logOutput: Pick<LogOutput, 'droppedLines'>;
  readonly #gauges = Object.entries(gauges).map(([name, [help, labelNames, read]]) => ({
    gauge: new Gauge({ name: `quorate_${name}`, help, labelNames, registers: [this.#registry] }),
    read,
  }));
  #hasProcessMetrics = false;

  constructor(logOutput: Pick<LogOutput, 'droppedLines'>) {
    this.#logOutput = logOutput;
  }

  get contentType(): string {
    return this.#registry.contentType;
  }

  onTiming({ namespace, verifyMs, signMs }: Timing): void {
    if (verifyMs !== null) this.#verifySeconds.observe({ log: namespace }, verifyMs / 1000);
    if (signMs !== null) this.#signSeconds.observe({ log: namespace }, signMs / 1000);
  }

  onNotice(notice: Notice): void {
    if (notice.type === 'round') this.#rounds.inc();
    if (notice.type !== 'fault') return;
    const { code, culprits } = notice.refusal;
    for (const member of culprits) this.#faults.inc({ member, code });
  }

  onCosigned(): void {
    this.#cosigned.inc();
  }

  onRefusal({ code }: Refusal): void {
    this.#refusals.inc({ code });
  }

  onInternalError(): void {
    this.#internalErrors.inc();
  }

  render(reading: Reading): Promise<string> {
    // Watching the event loop has a cost, which a node that nobody scrapes need not pay.
    if (!this.#hasProcessMetrics) collectDefaultMetrics({ register: this.#registry });
    this.#hasProcessMetrics = true;
    this.#droppedLines.reset();
    this.#droppedLines.inc(this.#logOutput.droppedLines);
    for (const { gauge, read } of this.#gauges) {
      gauge.reset();
      for (const [value, labels = {}] of read(reading)) gauge.set(labels, value);
    }
    return this.#registry.metrics();
  }

  #histogram(name: string, help: string): Histogram {
    const registers = [this.#registry];
    return new Histogram({
      name: `quorate_${name}_seconds`,
      help,
      labelNames: ['log'],
      buckets: secondsBuckets,
      registers,
    });
  }

  #counter(name: string, help: string, labelNames: string[]): Counter {
    return new Counter({
      name: `quorate_${name}_total`,
      help,
      labelNames,
      registers: [this.#registry],
    });
  }
}
