// These types are published, so they may use only what `quorate` itself exports.
import type { Attestation } from '@quorate/core';

export interface ConnectOptions {
  /** The folder of a publisher or an admin. */
  dir: string;
  /** Opens the folder, if it is encrypted. */
  passphrase?: string | undefined;
  /** How long to wait for a member, and for each answer. With it, a call waits out an outage. */
  timeoutMs?: number | undefined;
}

export interface EpochStep {
  epoch: number;
  /** The root before the epoch: 32 bytes, or their hex. */
  previous: string | Uint8Array;
  /** The root after it. */
  current: string | Uint8Array;
}

/** One member's word, except for the key and the roster, whose signatures are checked. */
export interface QuorumStatus {
  /** Null until the quorum has made its key. */
  publicKey: string | null;
  generation: number;
  threshold: number;
  /** If false, too few members answer, and the rest of this may be out of date. */
  hasQuorum: boolean;
  height: number;
  members: { name: string; reachable: boolean }[];
  namespaces: { name: string; disabled: boolean; latest: { epoch: number; digest: string } }[];
}

/** Its methods reject with a QuorateError. */
export interface Quorum {
  /**
   * Has the quorum check and sign an epoch of an akd log, and returns the checked attestation.
   * `blob` is the audit proof, or the path of its file. It is safe to repeat a call.
   */
  publish(namespace: string, step: EpochStep, blob: Uint8Array | string): Promise<Attestation>;
  status(): Promise<QuorumStatus>;
  /** Ends the calls that are under way, and refuses later ones. */
  close(): Promise<void>;
}
