import type { ConcernCode, NamespaceStatus, Status } from '../../src/monitoring/status.js';
import { html } from '../dom.js';
import { age, counted, duration, utcTime } from '../format.js';
import { attestationPath } from '../node-api.js';
import { badge, code, emptyState, fact, foreign, note, wideFact } from '../widgets.js';

/** Goes by the node's concerns, as the banner does. A log that publishes nothing is not stalled. */
function stateOf(namespace: NamespaceStatus, { concerns, faultsToSpare }: Status): Element {
  const { name, disabled, lagEpochs, lagSeconds } = namespace;
  const has = (wanted: ConcernCode): boolean =>
    concerns.some(({ code, subject }) => code === wanted && subject === name);
  if (disabled) return badge('neutral', 'Disabled');
  if (has('source-diverged')) return badge('bad', 'Another history');
  if (faultsToSpare < 0) return badge('bad', 'Cannot sign');
  if (has('log-behind')) return badge('bad', 'Behind');
  if (has('source-failing')) return badge('warn', 'Source failing');
  if (lagEpochs > 0 || lagSeconds > 0) return badge('neutral', 'Catching up');
  return badge('good', 'Up to date');
}

function lagOf({ source, lagEpochs, lagSeconds }: NamespaceStatus): string {
  // Without a source, a node cannot see what the publisher has yet to submit.
  if (source === null) return 'None known';
  if (lagEpochs > 0) return `${counted(lagEpochs, 'epoch')}, for ${duration(lagSeconds)}`;
  if (source.error) return `Unknown, for ${duration(lagSeconds)}`;
  return lagSeconds > 0 ? duration(lagSeconds) : 'Nothing waiting';
}

function namespaceRow(namespace: NamespaceStatus, status: Status): Element {
  const { name, kind, epoch, digest, signedAt, source } = namespace;
  const attestation = { href: attestationPath(namespace), title: 'Open its attestation' };
  return html(
    'li',
    {},
    html(
      'div',
      { class: 'row-head' },
      html('h3', {}, foreign(name), ' ', html('span', { class: 'tag' }, foreign(kind))),
      stateOf(namespace, status),
    ),
    html(
      'dl',
      { class: 'facts' },
      fact('Latest epoch', html('a', attestation, `${epoch}`)),
      fact('Signed', html('span', { title: utcTime(signedAt) }, age(signedAt, status.now))),
      fact('Lag', lagOf(namespace)),
      wideFact('Root', code(digest)),
    ),
    source && note('Follows ', foreign(source.url)),
    source?.error ? html('p', { class: 'callout warn' }, foreign(source.error)) : null,
  );
}

export function namespaceList(status: Status): Element {
  const { namespaces } = status;
  if (namespaces.length === 0) {
    const command = code('quorate namespace add');
    return emptyState('No log is audited yet', 'An admin adds one with ', command, '.');
  }
  return html('ul', { class: 'rows' }, ...namespaces.map((one) => namespaceRow(one, status)));
}
