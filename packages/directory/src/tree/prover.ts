// Makes akd's proofs about one name at one epoch.
import {
  type AbsenceProof,
  type Freshness,
  futureMarkers,
  type HistoryProof,
  type LookupProof,
  lookupMarker,
  type PresenceProof,
  pastMarkers,
  type UpdateProof,
  type VersionProof,
} from '@quorate/core/lookup';
import { proveMembership, proveNonMembership, type TreeNode } from '@quorate/core/tree';
import type { Reader } from '../database/database.js';
import type { ProvenLabel } from '../labels/labeler.js';
import type { TreeParts } from './parts.js';
import { LoadedBranches, readRoot } from './stored-tree.js';
import type { StoredVersion } from './versions.js';

/** A name as it stood at an epoch. */
export interface Subject {
  name: Uint8Array;
  epoch: number;
}

/** The versions whose leaves of each kind a proof shows to be present or absent. */
type Wanted = Record<Freshness, number[]>;

/** The labels and the paths that one proof needs, fetched together. */
class Leaves {
  readonly #parts: TreeParts;
  readonly #root: TreeNode;
  readonly #branches = new LoadedBranches();
  readonly #labels = new Map<string, ProvenLabel>();

  private constructor(parts: TreeParts, root: TreeNode) {
    this.#parts = parts;
    this.#root = root;
  }

  static async load(
    parts: TreeParts,
    reader: Reader,
    { name, epoch }: Subject,
    wanted: Wanted,
  ): Promise<Leaves> {
    const slots = (['fresh', 'stale'] as const).flatMap((freshness) =>
      [...new Set(wanted[freshness])].map((version) => ({ name, freshness, version })),
    );
    const leaves = new Leaves(parts, await readRoot(reader, epoch));
    const proven = await parts.labeler.prove(slots);
    for (const [index, { freshness, version }] of slots.entries()) {
      leaves.#labels.set(freshness + version, proven[index] as ProvenLabel);
    }
    await parts.tree.loadPaths(
      reader,
      leaves.#root,
      proven.map(({ label }) => label),
      leaves.#branches,
      'proving',
    );
    return leaves;
  }

  absence(freshness: Freshness, version: number): AbsenceProof {
    const { label, vrfProof } = this.#label(freshness, version);
    const nonMembership = proveNonMembership(this.#parts.hasher, this.#branches, this.#root, label);
    return { vrfProof, nonMembership };
  }

  presence(freshness: Freshness, version: number): PresenceProof {
    const { label, vrfProof } = this.#label(freshness, version);
    const membership = proveMembership(this.#parts.hasher, this.#branches, this.#root, label);
    return { vrfProof, membership };
  }

  version({ version, epoch, value, isPruned }: StoredVersion): VersionProof {
    const existence = this.presence('fresh', version);
    // With the real nonce, anyone could test guesses at a pruned value.
    const nonce = isPruned
      ? new Uint8Array(32)
      : this.#parts.labeler.maker.nonce(existence.membership.label.bytes, version, value);
    return { version, epoch, value, nonce, existence };
  }

  update(stored: StoredVersion): UpdateProof {
    const update = this.version(stored);
    if (stored.version === 1) return update;
    return { ...update, previous: this.presence('stale', stored.version - 1) };
  }

  #label(freshness: Freshness, version: number): ProvenLabel {
    const { label, vrfProof } = this.#labels.get(freshness + version) as ProvenLabel;
    // Copied, so that altering a proof cannot damage the cache.
    return { label, vrfProof: new Uint8Array(vrfProof) };
  }
}

export class Prover {
  readonly #load: (wanted: Wanted) => Promise<Leaves>;
  readonly #epoch: number;

  constructor(parts: TreeParts, reader: Reader, subject: Subject) {
    this.#load = (wanted) => Leaves.load(parts, reader, subject, wanted);
    this.#epoch = subject.epoch;
  }

  /** Proves that the name has no value: that its version 1 is absent. */
  async absence(): Promise<AbsenceProof> {
    return (await this.#load({ fresh: [1], stale: [] })).absence('fresh', 1);
  }

  async lookup(latest: StoredVersion): Promise<LookupProof> {
    const { version } = latest;
    const marker = lookupMarker(version);
    const leaves = await this.#load({ fresh: [version, marker], stale: [version] });
    return {
      ...leaves.version(latest),
      marker: leaves.presence('fresh', marker),
      freshness: leaves.absence('stale', version),
    };
  }

  /** `shown` is oldest first, and ends with the name's latest version. */
  history(shown: readonly StoredVersion[]): Promise<HistoryProof> {
    const past = pastMarkers(shown[0]?.version ?? 1);
    return this.stretch(shown, past, futureMarkers(shown.at(-1)?.version ?? 0, this.#epoch));
  }

  /** Any versions in a row, oldest first. */
  async stretch(
    shown: readonly StoredVersion[],
    past: number[] = [],
    future: number[] = [],
  ): Promise<HistoryProof> {
    const versions = shown.map(({ version }) => version);
    const leaves = await this.#load({
      fresh: [...versions, ...past, ...future],
      stale: versions.filter((version) => version > 1).map((version) => version - 1),
    });
    return {
      updates: shown.map((stored) => leaves.update(stored)).reverse(),
      pastMarkers: past.map((version) => leaves.presence('fresh', version)),
      futureMarkers: future.map((version) => leaves.absence('fresh', version)),
    };
  }
}
