import type { MemberStatus, Status } from '../../src/monitoring/status.js';
import { html } from '../dom.js';
import { grouped } from '../format.js';
import { badge, emptyState, foreign, note } from '../widgets.js';

function stateOf({ reachable, absent, isBehind, canSign }: MemberStatus): Element {
  if (!reachable) return badge('bad', 'Unreachable');
  if (absent) return badge('warn', 'No shard');
  if (isBehind) return badge('warn', 'Behind');
  return canSign ? badge('good', 'Reachable') : badge('warn', 'Cannot sign');
}

function memberRow(member: MemberStatus, isThisNode: boolean): Element {
  const { name, url, height, version, absent } = member;
  return html(
    'li',
    {},
    html(
      'div',
      { class: 'row-head' },
      html('h3', {}, foreign(name), isThisNode && html('span', { class: 'tag' }, ' this node')),
      stateOf(member),
    ),
    note(
      foreign(url),
      height !== null && ` · height\u00a0${grouped(height)}`,
      version !== null && ` · version\u00a0${version}`,
    ),
    absent && note('Absent from the last dealing. It counts as a fault until the next reshard.'),
  );
}

export function memberList({ members, member: self }: Status): Element {
  if (members.length === 0) {
    return emptyState('No members known', 'They appear once this node has joined a quorum.');
  }
  return html('ul', { class: 'rows' }, ...members.map((one) => memberRow(one, one.name === self)));
}
