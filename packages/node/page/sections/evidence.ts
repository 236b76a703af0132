import type { EvidenceSummary } from '@quorate/protocol/evidence';
import type { Status } from '../../src/monitoring/status.js';
import { type Child, html } from '../dom.js';
import { age, utcTime } from '../format.js';
import { evidencePath } from '../node-api.js';
import { code, note } from '../widgets.js';

function withHashesAsCode(sentence: string): Child[] {
  return sentence.split(/\b([0-9a-f]{64})\b/).map((part, index) => (index % 2 ? code(part) : part));
}

function evidenceRow({ id, kind, summary, seenAt }: EvidenceSummary, now: number): Element {
  return html(
    'li',
    {},
    html('p', {}, ...withHashesAsCode(summary)),
    note(
      code(kind),
      ' · ',
      html('span', { title: utcTime(seenAt) }, `seen ${age(seenAt, now)}`),
      ' · ',
      html('a', { href: evidencePath(id) }, 'Open evidence ', code(id.slice(0, 12))),
    ),
  );
}

export function evidenceList({ evidence, now }: Status): Element {
  return html('ul', { class: 'rows' }, ...evidence.map((one) => evidenceRow(one, now)));
}
