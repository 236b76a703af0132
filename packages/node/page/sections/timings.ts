// Recent verification and signing times, as a chart and as a table.
import type { Timing } from '../../src/monitoring/status.js';
import { html } from '../dom.js';
import { clockTime, counted, elapsed } from '../format.js';
import { emptyState, foreign } from '../widgets.js';
import { chart, legendSwatch, type Point, type Series } from './chart.js';

/** One line for each namespace, since their proofs may differ in size a thousandfold. */
function linesOf(timings: Timing[], field: 'verifyMs' | 'signMs'): Point[][] {
  const lines = new Map<string, Point[]>();
  for (const { namespace, at, [field]: ms } of timings) {
    if (ms !== null) lines.set(namespace, [...(lines.get(namespace) ?? []), { at, ms }]);
  }
  return [...lines.values()];
}

function medianOf({ lines }: Series): string {
  const sorted = lines.flatMap((line) => line.map(({ ms }) => ms)).sort((a, b) => a - b);
  const low = sorted[Math.floor((sorted.length - 1) / 2)];
  const high = sorted[Math.floor(sorted.length / 2)];
  if (low === undefined || high === undefined) return 'not measured';
  return `median ${elapsed((low + high) / 2)}`;
}

function legendEntry(series: Series): Element {
  const median = html('span', { class: 'note' }, medianOf(series));
  return html('span', {}, legendSwatch(series), `${series.label} `, median);
}

export function timingFigure(timings: Timing[], width: number): Element {
  const series: Series[] = [
    { label: 'Verification', marker: 'circle', lines: linesOf(timings, 'verifyMs') },
    { label: 'Signing', marker: 'square', lines: linesOf(timings, 'signMs') },
  ];
  if (series.every(({ lines }) => lines.length === 0)) {
    return emptyState('Nothing timed yet', 'The chart begins with the next epoch.');
  }
  const medians = series.map((one) => `${one.label}: ${medianOf(one)}.`).join(' ');
  const description = `Times of the latest ${counted(timings.length, 'epoch')}. ${medians}`;
  return html(
    'figure',
    {},
    html('figcaption', { class: 'legend' }, ...series.map(legendEntry)),
    chart(series, width, description),
  );
}

function timingRow({ namespace, epoch, at, verifyMs, signMs }: Timing): Element {
  const times = [verifyMs, signMs].map((ms) => (ms === null ? '–' : elapsed(ms)));
  const cells = [foreign(namespace), `${epoch}`, clockTime(at), ...times];
  return html('tr', {}, ...cells.map((cell) => html('td', {}, cell)));
}

export function timingTable(timings: Timing[]): Element {
  const headings = ['Log', 'Epoch', 'At', 'Verify', 'Sign'];
  return html(
    'table',
    {},
    html(
      'thead',
      {},
      html('tr', {}, ...headings.map((text) => html('th', { scope: 'col' }, text))),
    ),
    html('tbody', {}, ...timings.map(timingRow).reverse()),
  );
}
