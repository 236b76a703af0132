import type { Status } from '../../src/monitoring/status.js';
import { html } from '../dom.js';
import { code, fact, foreign, wideFact } from '../widgets.js';

export function quorumKey({ publicKey, scheme, generation, threshold, members }: Status): Element {
  return html(
    'dl',
    { class: 'facts' },
    fact('Scheme', foreign(scheme)),
    fact('Generation', `${generation}`),
    fact('Threshold', `${threshold} of ${members.length}`),
    wideFact(
      'Public key',
      publicKey === null ? 'The members have yet to make it' : code(publicKey),
    ),
  );
}
