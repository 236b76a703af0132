import { utf8ToBytes } from '../../src/bytes.js';
import { AppendOnlySet } from '../../src/log-kinds/akd/append-only-set.js';
import type { AkdConfiguration } from '../../src/log-kinds/akd/hashing.js';
import {
  type AbsenceProof,
  type DirectoryView,
  type Freshness,
  futureMarkers,
  type HistoryProof,
  LeafMaker,
  type LookupProof,
  lookupMarker,
  type PresenceProof,
  pastMarkers,
  type VersionProof,
} from '../../src/log-kinds/akd/lookup/index.js';

/** A leaf of the name: a value for that version, or its retirement. */
export type Change = { version: number; value: string } | { retire: number };

/** A directory of one name that writes whichever leaves it is told to, so that it can cheat. */
export class ModelDirectory {
  readonly name: Uint8Array;
  readonly set: AppendOnlySet;
  readonly #leaves: LeafMaker;
  readonly #versions = new Map<number, { epoch: number; value: Uint8Array }>();
  readonly #labels = new Map<string, ReturnType<LeafMaker['proveLabel']>>();

  /** Each list of changes is an epoch. */
  constructor(configuration: AkdConfiguration, epochs: Change[][], name = 'alice') {
    this.name = utf8ToBytes(name);
    this.set = new AppendOnlySet(configuration);
    this.#leaves = new LeafMaker(configuration, new Uint8Array(32).fill(7));
    for (const changes of epochs) this.publish(changes);
  }

  get view(): DirectoryView {
    const { configuration, epoch } = this.set;
    return { configuration, vrfKey: this.#leaves.vrfKey, epoch, root: this.set.rootHash() };
  }

  publish(changes: Change[]): void {
    const leaves = changes.map((change) => {
      if ('retire' in change) {
        const { label } = this.#label('stale', change.retire);
        return { label, commitment: this.#leaves.staleCommitment() };
      }
      const value = utf8ToBytes(change.value);
      const { label } = this.#label('fresh', change.version);
      this.#versions.set(change.version, { epoch: this.set.epoch + 1, value });
      return { label, commitment: this.#leaves.freshCommitment(label, change.version, value) };
    });
    this.set.insert(leaves);
  }

  lookup(version: number): LookupProof {
    return {
      ...this.#version(version),
      marker: this.present('fresh', lookupMarker(version)),
      freshness: this.absent('stale', version),
    };
  }

  history(newest: number, oldest = 1): HistoryProof {
    const versions = Array.from({ length: newest - oldest + 1 }, (_, index) => newest - index);
    return {
      updates: versions.map((version) => ({
        ...this.#version(version),
        previous: version > 1 ? this.present('stale', version - 1) : undefined,
      })),
      pastMarkers: pastMarkers(oldest).map((marker) => this.present('fresh', marker)),
      futureMarkers: futureMarkers(newest, this.set.epoch).map((marker) =>
        this.absent('fresh', marker),
      ),
    };
  }

  present(freshness: Freshness, version: number): PresenceProof {
    const { label, vrfProof } = this.#label(freshness, version);
    return { vrfProof, membership: this.set.proveMembership(label) };
  }

  absent(freshness: Freshness, version: number): AbsenceProof {
    const { label, vrfProof } = this.#label(freshness, version);
    return { vrfProof, nonMembership: this.set.proveNonMembership(label) };
  }

  #version(version: number): VersionProof {
    const published = this.#versions.get(version);
    if (!published) throw new Error(`Version ${version} was never published.`);
    const nonce = this.#leaves.nonce(this.#label('fresh', version).label, version, published.value);
    return { ...published, version, nonce, existence: this.present('fresh', version) };
  }

  /** Remembered, since proving takes most of the tests' time. */
  #label(freshness: Freshness, version: number): ReturnType<LeafMaker['proveLabel']> {
    const key = `${freshness} ${version}`;
    const proven = this.#labels.get(key) ?? this.#leaves.proveLabel(this.name, freshness, version);
    this.#labels.set(key, proven);
    return proven;
  }
}

/** What an honest directory writes for these values, one an epoch. */
export function honestEpochs(...values: string[]): Change[][] {
  return values.map((value, index) => [
    { version: index + 1, value },
    ...(index > 0 ? [{ retire: index }] : []),
  ]);
}
