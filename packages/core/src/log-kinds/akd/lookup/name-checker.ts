import { equalBytes } from '../../../bytes.js';
import { type TreeHasher, treeHasher } from '../hashing.js';
import { check } from '../invalid-proof.js';
import { verifyMembership, verifyNonMembership } from '../verify-membership.js';
import { commitTo, type Freshness, labelOf, vrfInput } from './leaves.js';
import type {
  AbsenceProof,
  DirectoryView,
  NameVersion,
  PresenceProof,
  VersionProof,
} from './proofs.js';
import { VrfPublicKey } from './vrf.js';

/** Checks single claims about the leaves of one name. Lookups and histories are made of these. */
export class NameChecker {
  readonly #view: DirectoryView;
  readonly #name: Uint8Array;
  readonly #hasher: TreeHasher;
  readonly #vrfKey: VrfPublicKey;

  constructor(view: DirectoryView, name: Uint8Array) {
    check(isWithin(view.epoch, 0, Infinity), `the current epoch cannot be ${view.epoch}`);
    this.#view = view;
    this.#name = name;
    this.#hasher = treeHasher(view.configuration);
    this.#vrfKey = new VrfPublicKey(view.vrfKey);
  }

  /** A version above the epoch would lie beyond the markers that its owner checks. */
  checkRange({ version, epoch }: NameVersion): void {
    const current = this.#view.epoch;
    check(isWithin(version, 1, current), `there can be no version ${version} at epoch ${current}`);
    check(
      isWithin(epoch, 1, current),
      `version ${version} is dated epoch ${epoch}, outside 1 to ${current}`,
    );
  }

  checkPresent(freshness: Freshness, version: number, proof: PresenceProof): void {
    const label = this.#label(freshness, version, proof.vrfProof);
    verifyMembership(this.#view.configuration, this.#view.root, label, proof.membership);
  }

  checkAbsent(freshness: Freshness, version: number, proof: AbsenceProof): void {
    const label = this.#label(freshness, version, proof.vrfProof);
    verifyNonMembership(this.#view.configuration, this.#view.root, label, proof.nonMembership);
  }

  /** Whether the leaf shown commits to that value and epoch; not whether it is in the tree. */
  holdsValue({ value, nonce, epoch, existence }: VersionProof): boolean {
    return this.#holds(existence, commitTo(this.#hasher, value, nonce), epoch);
  }

  checkRetired(version: number, epoch: number, proof: PresenceProof): void {
    this.checkPresent('stale', version, proof);
    check(
      this.#holds(proof, this.#hasher.staleCommitment, epoch),
      `version ${version} was not retired at epoch ${epoch}, when the next was published`,
    );
  }

  #holds({ membership }: PresenceProof, commitment: Uint8Array, epoch: number): boolean {
    return equalBytes(membership.value, this.#hasher.leafValue(commitment, epoch));
  }

  #label(freshness: Freshness, version: number, vrfProof: Uint8Array): Uint8Array {
    check(isWithin(version, 1, Infinity), `there can be no version ${version}`);
    const input = vrfInput(this.#hasher, this.#name, freshness, version);
    return labelOf(this.#vrfKey.verify(input, vrfProof));
  }
}

function isWithin(value: number, min: number, max: number): boolean {
  return Number.isSafeInteger(value) && value >= min && value <= max;
}
