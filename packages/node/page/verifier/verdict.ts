// What the reader is told after a check.
import { type Attestation, QuorateError } from '@quorate/core';
import { type Child, html } from '../dom.js';
import { utcTime } from '../format.js';
import { code, fact, foreign, icon, note, type Tone, wideFact } from '../widgets.js';
import type { Checked } from './check.js';

function verdict(tone: Tone, title: string, ...details: Child[]): Element {
  const heading = html('h3', {}, icon(tone), title);
  return html('div', { class: `callout verdict ${tone}` }, heading, ...details);
}

function signedFacts({ namespace, epoch, timestamp, digest }: Attestation): Element {
  return html(
    'dl',
    { class: 'facts' },
    fact('Namespace', foreign(namespace)),
    fact('Epoch', `${epoch}`),
    fact('Signed', utcTime(timestamp)),
    wideFact('Root', code(digest)),
  );
}

export function acceptance(checked: Checked, keyFromNode: string | undefined): Element {
  const { attestations, pinnedKey, followedRotations } = checked;
  return verdict(
    'good',
    'Valid',
    ...attestations.map(signedFacts),
    note(
      pinnedKey === keyFromNode
        ? 'Checked against the key that this node gave: see that it is the one you pinned. '
        : 'Checked against the key that you gave. ',
      !followedRotations &&
        'No list of rotations was at hand for it, so it may since have been retired. ',
      'Compare the epoch and the root with what the directory showed you.',
    ),
  );
}

export function refusal(error: unknown): Element {
  if (!(error instanceof QuorateError)) return notChecked(String(error));
  if (error.code === 'usage') return notChecked(error.message);
  return verdict('bad', 'Not valid', html('p', {}, foreign(error.message)), note(code(error.code)));
}

export function notChecked(reason: string): Element {
  return verdict('warn', 'Not checked', html('p', {}, foreign(reason)));
}
