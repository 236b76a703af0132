import type { ConiksLog } from '@quorate/core/coniks';
import type { Auditor, AuditorTools } from '../auditor.js';
import { addAuditingRoute, auditingOperation } from './auditing-route.js';
import { ConiksServer } from './coniks-server.js';

export function coniksAuditor({ stallMs }: AuditorTools): Auditor<ConiksLog> {
  return {
    sourceAt: (url, { log }) => new ConiksServer(url, log, stallMs),
    // An STR is its own proof, and the source or the ledger's rules have checked it by now.
    checkListed: async () => undefined,
    checkRequested: async () => undefined,
    forkEvidence: (_namespace, { record }, held) =>
      record ? { kind: 'directory-fork', ...held, rival: record } : null,
    addRoutes: addAuditingRoute,
    operations: [auditingOperation],
  };
}
