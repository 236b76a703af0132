import type { AkdConfiguration } from '../hashing.js';
import type { MembershipProof, NonMembershipProof } from '../proofs.js';

/** A directory at one epoch: all that its answers are checked against. */
export interface DirectoryView {
  readonly configuration: AkdConfiguration;
  readonly vrfKey: Uint8Array;
  readonly epoch: number;
  readonly root: Uint8Array;
}

/** Which label a version of a name has, and that the tree holds it. */
export interface PresenceProof {
  readonly vrfProof: Uint8Array;
  readonly membership: MembershipProof;
}

/** Which label a version of a name has, and that the tree lacks it. */
export interface AbsenceProof {
  readonly vrfProof: Uint8Array;
  readonly nonMembership: NonMembershipProof;
}

/** One version of a name. */
export interface NameVersion {
  /** When it was published. */
  readonly epoch: number;
  readonly version: number;
  readonly value: Uint8Array;
}

export interface VersionProof extends NameVersion {
  readonly nonce: Uint8Array;
  /** Of the version's fresh leaf. */
  readonly existence: PresenceProof;
}

export interface LookupProof extends VersionProof {
  /** Of the fresh leaf of `lookupMarker(version)`. */
  readonly marker: PresenceProof;
  /** Of the version's stale leaf. */
  readonly freshness: AbsenceProof;
}

export interface UpdateProof extends VersionProof {
  /** Of the stale leaf of the version before. Version 1 has none. */
  readonly previous?: PresenceProof | undefined;
}

export interface HistoryProof {
  /** Newest first. A pruned value is empty. */
  readonly updates: readonly UpdateProof[];
  /** Of the fresh leaves of `pastMarkers(oldest)`, in that order. */
  readonly pastMarkers: readonly PresenceProof[];
  /** Of the fresh leaves of `futureMarkers(newest, epoch)`, in that order. */
  readonly futureMarkers: readonly AbsenceProof[];
}
