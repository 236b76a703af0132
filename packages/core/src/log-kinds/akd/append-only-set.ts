import { QuorateError } from '../../errors.js';
import { encodeAuditProof } from './audit-codec.js';
import { type AkdConfiguration, type TreeHasher, treeHasher } from './hashing.js';
import { emptyTree, insertLeaves, type Leaf, type TreeUpdate } from './insert.js';
import { MemoryNodeStore, type TreeNode } from './node-store.js';
import type { AuditBlob, MembershipProof, NonMembershipProof } from './proofs.js';
import { proveMembership, proveNonMembership, proveStep } from './prove.js';

/** An akd tree in memory, with every epoch it has been through. It starts empty, at epoch 0. */
export class AppendOnlySet {
  readonly configuration: AkdConfiguration;
  readonly #hasher: TreeHasher;
  readonly #nodes = new MemoryNodeStore();
  /** Indexed by epoch. */
  readonly #roots: TreeNode[] = [];

  constructor(configuration: AkdConfiguration) {
    this.configuration = configuration;
    this.#hasher = treeHasher(configuration);
    this.#commit(emptyTree(this.#hasher));
  }

  get epoch(): number {
    return this.#roots.length - 1;
  }

  /** Adds the whole batch, even an empty one, as the next epoch; or throws and changes nothing. */
  insert(leaves: readonly Leaf[]): void {
    this.#commit(insertLeaves(this.#hasher, this.#nodes, this.#root(), leaves, this.epoch + 1));
  }

  rootHash(epoch: number = this.epoch): Uint8Array {
    return this.#hasher.rootHash(this.#root(epoch).value);
  }

  proveMembership(label: Uint8Array): MembershipProof {
    return proveMembership(this.#hasher, this.#nodes, this.#root(), label);
  }

  proveNonMembership(label: Uint8Array): NonMembershipProof {
    return proveNonMembership(this.#hasher, this.#nodes, this.#root(), label);
  }

  /** The blob of the step that ends at `epoch`, as published then; later epochs do not alter it. */
  auditBlob(epoch: number): AuditBlob {
    if (epoch === 0) {
      throw new QuorateError('usage', 'Epoch 0 is the empty tree; audit blobs start at epoch 1.');
    }
    const proof = proveStep(this.#nodes, this.#root(epoch), epoch);
    return {
      step: { epoch, previous: this.rootHash(epoch - 1), current: this.rootHash(epoch) },
      blob: encodeAuditProof(proof),
    };
  }

  #root(epoch: number = this.epoch): TreeNode {
    const root = this.#roots[epoch];
    if (root) return root;
    throw new QuorateError('usage', `The set has epochs 0 to ${this.epoch}, not ${epoch}.`);
  }

  #commit({ root, branches }: TreeUpdate): void {
    this.#nodes.write(branches);
    this.#roots.push(root);
  }
}
