// The documents of Plexi's read API, so that its clients need only another URL and key.
import type { Attestation } from '@quorate/core';
import {
  type Archive,
  attestationIn,
  epochIndexKey,
  type History,
  type Ledger,
  type Namespace,
} from '@quorate/protocol';

export function infoOf({ keys, namespaces }: Ledger): object {
  return {
    keys: keys.map(({ publicKey, notBefore, endorsement }) => ({
      public_key: publicKey,
      not_before: notBefore,
      ...(endorsement && { endorsement }),
    })),
    logs: namespaces.map(({ name }) => name),
  };
}

/** A removed namespace has no settings, and shows as disabled. */
export function namespaceInfoOf(namespace: History & Partial<Namespace>): object {
  const { name, root, latest, source, disabled = true } = namespace;
  const hasEpochs = latest.epoch > root.epoch;
  const activeStatus = hasEpochs ? 'Online' : 'Initialization';
  return {
    name,
    log_directory: source?.startsWith('http') ? source : null,
    root: `${root.epoch}/${root.digest}`,
    last_verified_epoch: hasEpochs ? latest.epoch : null,
    status: disabled ? 'Disabled' : activeStatus,
    reports_uri: `/namespaces/${name}/reports`,
    audits_uri: `/namespaces/${name}/audits`,
    signature_version: 1,
    ciphersuite: 1,
  };
}

export function auditOf(
  archive: Archive,
  ledger: Ledger,
  { name, latest }: History,
  epoch: number,
): Attestation | undefined {
  const decision = epoch <= latest.epoch && archive.decisionFor(epochIndexKey(name, epoch));
  return decision ? attestationIn(decision, ledger.keys) : undefined;
}

export function lastVerifiedOf(archive: Archive, { name, latest }: History): object | undefined {
  const entry = archive.decisionFor(epochIndexKey(name, latest.epoch))?.entry;
  if (entry?.request.type !== 'epoch') return undefined;
  const { epoch, previous, current } = entry.request;
  return {
    // A version 8 UUID made from the chain, so that every member gives the same one.
    job_id: entry.parent.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5'),
    epoch,
    start_hash: previous,
    end_hash: current,
    timestamp: entry.timestamp,
  };
}
