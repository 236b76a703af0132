import type { Status } from '../../src/monitoring/status.js';
import { html } from '../dom.js';
import { counted, grouped } from '../format.js';
import { fact, note } from '../widgets.js';

function figure(term: string, value: string, meaning: string): Element {
  return fact(term, html('strong', {}, value), note(meaning));
}

function spareFaults(count: number): Element {
  const term = 'Faults to spare';
  if (count < 0) return figure(term, 'None', `${counted(-count, 'member')} short of signing`);
  return figure(
    term,
    grouped(count),
    count === 0 ? 'One more stops signing' : 'Signing would go on',
  );
}

export function figures({ members, threshold, faultsToSpare, height, evidence }: Status): Element {
  const reachable = members.filter((member) => member.reachable).length;
  return html(
    'dl',
    { class: 'figures' },
    figure('Reachable', `${reachable} of ${members.length}`, `Signing takes ${threshold}`),
    spareFaults(faultsToSpare),
    figure('Ledger height', grouped(height), 'Entries decided'),
    evidence.length === 0
      ? figure('Evidence', 'None', 'No misbehaviour seen')
      : figure('Evidence', grouped(evidence.length), 'Listed above'),
  );
}
