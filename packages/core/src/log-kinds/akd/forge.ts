import type { Random } from '../../bytes.js';
import { QuorateError } from '../../errors.js';
import type { AppendOnlySet } from './append-only-set.js';
import { encodeAuditProof } from './audit-codec.js';
import { ElementTable } from './element-table.js';
import { treeHasher } from './hashing.js';
import {
  labelBytes,
  leafLabel,
  leafLabelBits,
  type NodeLabel,
  type Side,
  sideAt,
} from './label.js';
import { type AuditBlob, hashBytes, type TreeElement } from './proofs.js';
import { rootHashOver } from './root-hash.js';

/**
 * A dishonest next epoch for `set`, which stays as it is: two new leaves take the place of a
 * subtree that the proof lists as unchanged, and its entries vanish. Both root hashes check for a
 * verifier that lets the leaves win, so only the rule against overlapping labels refuses it.
 * Any set of three or more leaves has a subtree to replace.
 */
export function forgeSubtreeReplacement(set: AppendOnlySet, random: Random): AuditBlob {
  const hasher = treeHasher(set.configuration);
  const epoch = set.epoch + 1;
  const unchanged = randomCut(set, random);
  const victim = unchanged.findLast(({ label }) => label.length < leafLabelBits);
  if (!victim) {
    throw new QuorateError(
      'usage',
      'The set has no subtree to replace; insert three leaves first.',
    );
  }
  // One leaf on each side, so that their parent gets exactly the victim's label.
  const inserted = ([0, 1] as const).map((side) => ({
    label: randomLeafUnder(victim.label, side, random),
    value: random(hashBytes),
  }));

  const after = new ElementTable(unchanged.length + inserted.length);
  for (const element of unchanged) {
    if (element !== victim) after.add('unchanged', element);
  }
  for (const { label, value } of inserted) {
    after.add('inserted', { label, value: hasher.leafValue(value, epoch) });
  }
  after.sortByLabel();
  return {
    step: { epoch, previous: set.rootHash(), current: rootHashOver(hasher, after) },
    blob: encodeAuditProof({ inserted, unchanged }),
  };
}

/** Subtrees that together hold every leaf: those along a random path, the deepest last. */
function randomCut(set: AppendOnlySet, random: Random): TreeElement[] {
  const { prefixMembership: deepest, children } = set.proveNonMembership(random(labelBytes));
  const siblings = deepest.path.map(({ sibling }) => sibling);
  const cut = siblings.length === 0 ? children : [...siblings, deepest];
  // The stand-in for a missing child of the root is no subtree.
  return cut.filter(({ label }) => label.length > 0);
}

function randomLeafUnder(parent: NodeLabel, side: Side, random: Random): NodeLabel {
  const bytes = new Uint8Array(random(labelBytes));
  for (let depth = 0; depth <= parent.length; depth++) {
    const bit = depth < parent.length ? sideAt(parent, depth) : side;
    const mask = 0x80 >> (depth & 7);
    const byte = bytes[depth >> 3] ?? 0;
    bytes[depth >> 3] = bit === 1 ? byte | mask : byte & ~mask;
  }
  return leafLabel(bytes);
}
