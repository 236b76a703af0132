// What the quorum key signs for each kind of entry.
import {
  type Attestation,
  attestationOf,
  type EpochStatement,
  encodeEpochStatement,
  endorsementStatement,
  statement,
} from '@quorate/core';
import { witnessing } from '../log-kinds/index.js';
import type { Decision, Entry, QuorumKey } from '../schemas/ledger.js';
import type { Roster } from '../schemas/roster.js';
import { entryHashOf } from './statements.js';

/** A namespace's pinned root is attested too: Plexi's client needs it to audit the next epoch. */
export function epochStatementOf({ request, timestamp }: Entry): EpochStatement | undefined {
  if (request.type === 'epoch') {
    const { namespace, epoch, current } = request;
    return { ciphersuite: 1, namespace, timestamp, epoch, digest: current };
  }
  if (request.type === 'change' && request.change.action.type === 'namespace-add') {
    const { name, root } = request.change.action;
    return { ciphersuite: 1, namespace: name, timestamp, epoch: root.epoch, digest: root.digest };
  }
  return undefined;
}

/** `roster` is the one that decides the entry. */
export function signedMessageOf(roster: Roster, entry: Entry): Uint8Array {
  const attested = epochStatementOf(entry);
  if (attested) return encodeEpochStatement(attested);
  if (entry.request.type === 'checkpoint') {
    return witnessing.signedMessageOf(entry.request, entry.timestamp);
  }

  const nextKey = entry.request.type === 'install' ? entry.request.roster.key : null;
  if (roster.key && nextKey && nextKey.publicKey !== roster.key.publicKey) {
    return endorsementStatement(roster.key.publicKey, nextKey.publicKey, entry.timestamp);
  }
  return statement('decision', { entryHash: entryHashOf(entry) });
}

export function attestationIn(decision: Decision, keys: QuorumKey[]): Attestation | undefined {
  const attested = epochStatementOf(decision.entry);
  const key = keys.findLast(({ height }) => height < decision.entry.height);
  if (!attested || !key || !decision.signature) return undefined;
  return attestationOf(attested, decision.signature, key.publicKey);
}
