import { configurationWithEmptyRoot } from '@quorate/core/akd/fit';
import type { Namespace } from '@quorate/protocol';
import { verifyPublished } from '../../proofs/published-proofs.js';
import type { Auditor, AuditorTools } from '../auditor.js';
import { BucketListings } from './bucket-listings.js';
import { BucketProofs } from './bucket-proofs.js';
import { bucketAt } from './index.js';

/** This node's work at one namespace's bucket, which its follower shares with every leader. */
interface Audit {
  listings: BucketListings;
  proofs: BucketProofs;
}

function pinOf({ name, source }: Namespace): string {
  return `${name} ${source}`;
}

export function akdAuditor(tools: AuditorTools): Auditor {
  const audits = new Map<string, Audit>();
  const auditOf = (namespace: Namespace): Audit => {
    const known = audits.get(pinOf(namespace));
    if (known) return known;
    const bucket = bucketAt(namespace.source ?? '', tools.stallMs);
    const audit = {
      listings: new BucketListings(bucket, namespace),
      proofs: new BucketProofs(bucket, namespace, tools),
    };
    audits.set(pinOf(namespace), audit);
    return audit;
  };
  const onInvalidProof: AuditorTools['onInvalidProof'] = async (check, proof) => {
    // All domain labels share this root, so here the admins' wrong label would look like a lie.
    if (configurationWithEmptyRoot(check.request.previous) === 'experimental') return;
    await tools.onInvalidProof(check, proof);
  };
  return {
    sourceAt: (_url, namespace) => auditOf(namespace).listings,
    checkListed: (namespace, step) => auditOf(namespace).proofs.verify(step),
    async checkRequested(check, signal) {
      const { epoch, previous, current, publication } = check.request;
      if (publication)
        return verifyPublished({ ...tools, onInvalidProof }, check, publication, signal);
      const step = { epoch, previous, current };
      const { listings, proofs } = auditOf(check.namespace);
      // So that a liar cannot send this member after keys that are not there.
      if (!proofs.has(step)) await listings.requireListed(step, signal);
      return proofs.verify(step);
    },
    // Nothing at a source is signed, so only a publisher's fork can be proved.
    forkEvidence: ({ publisherKey }, rival, { decision }) =>
      publisherKey && rival.publication
        ? { kind: 'publisher-fork', publisherKey, decision, rival }
        : null,
    prune({ namespaces }) {
      const enabled = namespaces.filter(({ disabled }) => !disabled);
      const signed = new Map(enabled.map((one) => [pinOf(one), one.latest.epoch]));
      for (const [pin, { listings, proofs }] of audits) {
        const epoch = signed.get(pin) ?? Number.POSITIVE_INFINITY;
        listings.dropThrough(epoch);
        proofs.dropThrough(epoch);
        if (!signed.has(pin)) audits.delete(pin);
      }
    },
  };
}
