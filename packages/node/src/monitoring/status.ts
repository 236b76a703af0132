// What `/status` answers, and the status page shows. It is one node's word, and is not signed.

export interface MemberStatus {
  name: string;
  url: string;
  reachable: boolean;
  /** The ledger height that it last claimed. */
  height: number | null;
  /** Excused from the last dealing, and so without a shard. */
  absent: boolean;
}

export interface SourceStatus {
  url: string;
  /** The newest epoch that this node has seen there. */
  newestEpoch: number;
  /** Why the source cannot be followed just now. An idle log has no error. */
  error: string | null;
}

export interface NamespaceStatus {
  name: string;
  kind: string;
  disabled: boolean;
  epoch: number;
  digest: string;
  /** When that epoch was signed, in milliseconds since 1970. */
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

export interface EvidenceSummary {
  id: string;
  kind: string;
  summary: string;
  /** When this node first held it. */
  seenAt: number;
}

export interface Status {
  /** Null for a node that is not enrolled. */
  member: string | null;
  now: number;
  /** Why `/healthz` fails; empty if it does not. */
  problems: string[];
  quorum: string;
  publicKey: string | null;
  scheme: string;
  generation: number;
  threshold: number;
  /** How many more members can fail before signing stops; negative once it has. */
  faultsToSpare: number;
  height: number;
  members: MemberStatus[];
  namespaces: NamespaceStatus[];
  /** Of the latest epochs, oldest first. */
  timings: Timing[];
  /** Newest first. Each is served at `/evidence/ID`. */
  evidence: EvidenceSummary[];
}
