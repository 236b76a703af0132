import { QuorateError, toHex } from '@quorate/core';
import {
  type AbsenceProof,
  type Freshness,
  futureMarkers,
  type HistoryProof,
  type LeafMaker,
  type LookupProof,
  lookupMarker,
  type PresenceProof,
  pastMarkers,
  type UpdateProof,
  type VersionProof,
} from '@quorate/core/lookup';
import { proveMembership, proveNonMembership, type TreeHasher } from '@quorate/core/tree';
import { directoryLimits } from '../limits.js';
import { BoundedCache } from './bounded-cache.js';
import type { StoredTree } from './stored-tree.js';
import type { StoredVersion, Versions } from './versions.js';

type ProvenLabel = ReturnType<LeafMaker['proveLabel']>;

/** A name as it stood at an epoch. */
export interface Subject {
  name: Uint8Array;
  epoch: number;
}

export interface StoreParts {
  hasher: TreeHasher;
  leaves: LeafMaker;
  tree: StoredTree;
  versions: Versions;
}

/** Makes akd's proofs about names. */
export class Prover {
  readonly #parts: StoreParts;
  /** VRF proofs are most of the cost of an answer, and stay the same from epoch to epoch. */
  readonly #labels = new BoundedCache<ProvenLabel>(directoryLimits.cachedVrfProofsMax);

  constructor(parts: StoreParts) {
    this.#parts = parts;
  }

  lookup(subject: Subject): LookupProof {
    const [latest] = this.#newestVersions(subject, 1);
    if (latest.isPruned) {
      throw new QuorateError('not-found', `The value at epoch ${subject.epoch} is pruned.`);
    }
    return {
      ...this.#version(subject, latest),
      marker: this.#presence(subject, 'fresh', lookupMarker(latest.version)),
      freshness: this.absence(subject, 'stale', latest.version),
    };
  }

  history(subject: Subject, mostRecent: number): HistoryProof {
    const shown = this.#newestVersions(subject, mostRecent);
    const newest = shown[0].version;
    return {
      updates: shown.map((stored) => this.#update(subject, stored)),
      pastMarkers: pastMarkers(newest - shown.length + 1).map((version) =>
        this.#presence(subject, 'fresh', version),
      ),
      futureMarkers: futureMarkers(newest, subject.epoch).map((version) =>
        this.absence(subject, 'fresh', version),
      ),
    };
  }

  /** Caches the VRF proofs that a history needs for this version. */
  prepare(name: Uint8Array, version: number): void {
    this.#label(name, 'fresh', version);
    if (version > 1) this.#label(name, 'stale', version - 1);
  }

  absence({ name, epoch }: Subject, freshness: Freshness, version: number): AbsenceProof {
    const { hasher, tree } = this.#parts;
    const { label, vrfProof } = this.#label(name, freshness, version);
    return { vrfProof, nonMembership: proveNonMembership(hasher, tree, tree.root(epoch), label) };
  }

  #presence({ name, epoch }: Subject, freshness: Freshness, version: number): PresenceProof {
    const { hasher, tree } = this.#parts;
    const { label, vrfProof } = this.#label(name, freshness, version);
    return { vrfProof, membership: proveMembership(hasher, tree, tree.root(epoch), label) };
  }

  #version(subject: Subject, { version, epoch, value, isPruned }: StoredVersion): VersionProof {
    const existence = this.#presence(subject, 'fresh', version);
    // With the real nonce, anyone could test guesses at a pruned value.
    const nonce = isPruned
      ? new Uint8Array(32)
      : this.#parts.leaves.nonce(existence.membership.label.bytes, version, value);
    return { version, epoch, value, nonce, existence };
  }

  #update(subject: Subject, stored: StoredVersion): UpdateProof {
    const update = this.#version(subject, stored);
    if (stored.version === 1) return update;
    return { ...update, previous: this.#presence(subject, 'stale', stored.version - 1) };
  }

  #newestVersions({ name, epoch }: Subject, count: number): [StoredVersion, ...StoredVersion[]] {
    const found: StoredVersion[] = [];
    for (const stored of this.#parts.versions.of(name, epoch)) {
      if (found.push(stored) === count) break;
    }
    const [newest, ...older] = found;
    if (newest) return [newest, ...older];
    throw new QuorateError('name-unregistered', `The name has no value at epoch ${epoch}.`);
  }

  #label(name: Uint8Array, freshness: Freshness, version: number): ProvenLabel {
    const { label, vrfProof } = this.#labels.getOrMake(
      `${freshness}/${version}/${toHex(name)}`,
      () => this.#parts.leaves.proveLabel(name, freshness, version),
    );
    // Copied, so that altering a proof cannot damage the cache.
    return { label, vrfProof: new Uint8Array(vrfProof) };
  }
}
