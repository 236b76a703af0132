import type { LogSummary, WitnessSummary } from '@quorate/protocol';
import { html } from '../dom.js';
import { age, grouped, utcTime } from '../format.js';
import { checkpointPath } from '../node-api.js';
import { badge, code, emptyState, fact, foreign, wideFact } from '../widgets.js';

export function witnessFacts({ name, vkey, logs }: WitnessSummary): Element {
  return html(
    'dl',
    { class: 'facts' },
    fact('Name', foreign(name)),
    fact('Logs', grouped(logs)),
    wideFact('Verifier key', code(vkey)),
  );
}

function logRow({ origin, originHash, vkeys, size, cosignedAt }: LogSummary, now: number): Element {
  const checkpoint = { href: checkpointPath(originHash), title: 'Open its checkpoint' };
  const cells = [
    html('div', { class: 'row-head' }, foreign(origin), !vkeys[0] && badge('neutral', 'Retired')),
    size === null ? '–' : html('a', checkpoint, size),
    cosignedAt === null
      ? 'Never'
      : html('span', { title: utcTime(cosignedAt) }, age(cosignedAt, now)),
  ];
  return html('tr', {}, ...cells.map((cell) => html('td', {}, cell)));
}

export function logTable(logs: LogSummary[], now: number): Element {
  if (logs.length === 0) {
    const command = code('quorate witness add');
    return emptyState('No log is witnessed yet', 'An admin adds one with ', command, '.');
  }
  const headings = ['Origin', 'Size', 'Cosigned'].map((text) => html('th', { scope: 'col' }, text));
  return html(
    'table',
    {},
    html('thead', {}, html('tr', {}, ...headings)),
    html('tbody', {}, ...logs.map((log) => logRow(log, now))),
  );
}
