import type { Status } from '../../src/monitoring/status.js';
import { html } from '../dom.js';
import { code, fact, foreign, wideFact } from '../widgets.js';

export function quorumKey(status: Status): Element {
  const { publicKey, scheme, generation, rules, threshold, members } = status;
  return html(
    'dl',
    { class: 'facts' },
    fact('Scheme', foreign(scheme)),
    fact('Generation', `${generation}`),
    fact('Threshold', `${threshold} of ${members.length}`),
    fact('Rules', `Version ${rules}`),
    wideFact(
      'Public key',
      publicKey === null ? 'The members have yet to make it' : code(publicKey),
    ),
  );
}
