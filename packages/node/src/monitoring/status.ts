// What `/status` answers, and the status page shows. It is one node's word, and is not signed.
import type { WitnessSummary } from '@quorate/protocol';
import type { EvidenceSummary } from '@quorate/protocol/evidence';

export interface MemberStatus {
  name: string;
  url: string;
  reachable: boolean;
  /** The ledger height that it last claimed. */
  height: number | null;
  /** The newest version of the wire and the rules that it knows; null if it is unreachable. */
  version: number | null;
  /** Left out of the last dealing, and so without a shard. */
  absent: boolean;
  /** It lacks entries that this node has had for some seconds. */
  isBehind: boolean;
  /** How far its clock is ahead of this node's; null if it has not said. */
  clockAheadMs: number | null;
  /** Whether this node can count on it for the next signature. */
  canSign: boolean;
}

export interface SourceStatus {
  url: string;
  /** The newest epoch that this node has seen there. */
  newestEpoch: number;
  /** Why the source cannot be followed just now. An idle log has no error. */
  error: string | null;
  errorCode: string | null;
}

export interface NamespaceStatus {
  name: string;
  kind: string;
  disabled: boolean;
  epoch: number;
  digest: string;
  /** When that epoch was signed, in milliseconds since 1970; 0 until its entry is fetched. */
  signedAt: number;
  /** Epochs that the source has and the quorum has not signed. */
  lagEpochs: number;
  /** How long the next epoch has been due, or the source failing; 0 for an idle log. */
  lagSeconds: number;
  source: SourceStatus | null;
}

export interface Timing {
  namespace: string;
  epoch: number;
  at: number;
  /** Null if this node did not get to verify the proof itself. */
  verifyMs: number | null;
  /** From the first proposal to the stored decision; null for an epoch that was caught up. */
  signMs: number | null;
}

/** `docs/runbook.md` says what to do about each. */
export const concernCodes = [
  'write-stalled',
  'ledger-incomplete',
  'votes-lost',
  'not-a-member',
  'no-shard',
  'checks-failing',
  'ledger-behind',
  'history-incomplete',
  'store-rebuilt',
  'log-lines-dropped',
  'no-quorum',
  'member-unreachable',
  'version-mismatch',
  'clock-skew',
  'ledger-dated-ahead',
  'member-behind',
  'member-not-signing',
  'source-diverged',
  'log-behind',
  'source-failing',
] as const;
export type ConcernCode = (typeof concernCodes)[number];

export interface Concern {
  code: ConcernCode;
  /** A problem makes `/healthz` fail. */
  severity: 'problem' | 'warning';
  /** The member, namespace or part, if it is not this node as a whole. */
  subject: string | null;
  message: string;
}

export interface Status {
  /** Null for a node that is not enrolled. */
  member: string | null;
  now: number;
  /** Why `/healthz` fails; empty if it does not. */
  problems: string[];
  /** The problems and the warnings, worst first. */
  concerns: Concern[];
  quorum: string;
  publicKey: string | null;
  scheme: string;
  generation: number;
  /** The version of the ledger's rules. */
  rules: number;
  /** The newest version that this node knows. */
  version: number;
  threshold: number;
  /** How many more members can fail before signing stops; negative once it has. */
  faultsToSpare: number;
  height: number;
  members: MemberStatus[];
  namespaces: NamespaceStatus[];
  /** Null unless the quorum is one. Its logs are at `/witness/logs`. */
  witness: WitnessSummary | null;
  /** Of the latest epochs, oldest first. */
  timings: Timing[];
  /** Newest first. Each is served at `/evidence/ID`. */
  evidence: EvidenceSummary[];
}
