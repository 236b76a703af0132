import { verifyPublished } from '../../proofs/published-proofs.js';
import type { Auditor, AuditorTools } from '../auditor.js';
import { BucketProofs } from './bucket-proofs.js';
import { bucketAt } from './index.js';

export function akdAuditor(tools: AuditorTools): Auditor {
  const { spool, verifier, stallMs } = tools;
  const bucketProofs = new BucketProofs(spool, verifier, stallMs);
  return {
    sourceAt: (url) => bucketAt(url, stallMs),
    checkListed: (namespace, step) => bucketProofs.verify(namespace, step),
    checkRequested(check, signal) {
      const { epoch, previous, current, publication } = check.request;
      if (publication) return verifyPublished(tools, check, publication, signal);
      return bucketProofs.verifyIfListed(check.namespace, { epoch, previous, current });
    },
    // Nothing at a source is signed, so only a publisher's fork can be proved.
    forkEvidence: ({ publisherKey }, rival, { decision }) =>
      publisherKey && rival.publication
        ? { kind: 'publisher-fork', publisherKey, decision, rival }
        : null,
    prune: (ledger) => bucketProofs.prune(ledger),
  };
}
