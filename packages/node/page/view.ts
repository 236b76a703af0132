// Puts each section in its place in index.html.
import type { Status } from '../src/monitoring/status.js';
import { byId, html } from './dom.js';
import { clockTime } from './format.js';
import { patch, patchUnlessSelected } from './patch.js';
import { evidenceList } from './sections/evidence.js';
import { figures } from './sections/figures.js';
import { type Health, healthOf, healthOfSilence } from './sections/health.js';
import { memberList } from './sections/members.js';
import { namespaceList } from './sections/namespaces.js';
import { quorumKey } from './sections/quorum-key.js';
import { timingFigure, timingTable } from './sections/timings.js';
import { foreign, icon } from './widgets.js';

/** Never held for a selection: bad news must not wait. */
function showHealth({ tone, headline, explanation, problems }: Health): void {
  document.title = `${headline} · Quorate`;
  byId('health').className = `card health ${tone}`;
  patch(byId('health-icon'), [icon(tone)]);
  patch(byId('headline'), [foreign(headline)]);
  patch(byId('health-details'), [
    html('p', {}, explanation),
    html('ul', {}, ...problems.map((problem) => html('li', {}, foreign(problem)))),
  ]);
}

/** Drawn at its real width, so that its labels keep their size on a phone. */
export function showChart({ timings }: Status): void {
  const region = byId('chart');
  patchUnlessSelected(region, timingFigure(timings, region.clientWidth));
}

export function showStatus(status: Status, heardAt: number): void {
  const sections = {
    evidence: evidenceList(status),
    figures: figures(status),
    namespaces: namespaceList(status),
    members: memberList(status),
    'timing-table': timingTable(status.timings),
    'quorum-key': quorumKey(status),
  };
  showHealth(healthOf(status));
  patch(byId('member'), [status.member ?? '']);
  patch(byId('freshness'), [`Updated ${clockTime(heardAt)}`]);
  for (const [id, content] of Object.entries(sections)) patchUnlessSelected(byId(id), content);
  byId('alarm').hidden = status.evidence.length === 0;
  byId('timing-details').hidden = status.timings.length === 0;
  byId('report').hidden = false;
  document.body.classList.remove('stale');
  showChart(status);
}

export function showSilence(heardAt: number | undefined): void {
  showHealth(healthOfSilence(heardAt));
  document.body.classList.add('stale');
}
