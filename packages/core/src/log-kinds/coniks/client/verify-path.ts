// Whether a path is the name's, and leads to the root that the directory signed.
import { numberToBytesLE } from '@noble/curves/utils.js';
import { equalBytes, utf8ToBytes } from '../../../bytes.js';
import { type ErrorCode, QuorateError } from '../../../errors.js';
import { hash, type Str } from '../str.js';
import { bitAt, type Path } from './path.js';
import { provenIndex } from './vrf.js';

const userLeafTag = utf8ToBytes('L');
const emptyBranchTag = utf8ToBytes('E');

export interface EpochPath {
  path: Path;
  str: Str;
}

/** What one epoch's tree holds for a name. */
export interface Entry {
  epoch: number;
  index: Uint8Array;
  /** Missing if the name is proven absent. */
  key: Uint8Array | undefined;
}

function rootOf({ treeNonce, siblings, leaf }: Path): Uint8Array {
  const place = [treeNonce, leaf.index, numberToBytesLE(siblings.length, 4)];
  const leafHash =
    leaf.kind === 'empty'
      ? hash(emptyBranchTag, ...place)
      : hash(userLeafTag, ...place, leaf.commitment);
  return siblings.reduceRight(
    (node, sibling, depth) =>
      bitAt(leaf.index, depth) ? hash(sibling, node) : hash(node, sibling),
    leafHash,
  );
}

/** The VRF is most of the work, and a directory repeats one proof for every epoch monitored. */
function indexAlreadyProven(
  { path, str }: EpochPath,
  verified?: EpochPath,
): Uint8Array | undefined {
  const isRepeated =
    verified &&
    equalBytes(verified.path.vrfProof, path.vrfProof) &&
    equalBytes(verified.str.vrfPublicKey, str.vrfPublicKey);
  return isRepeated ? verified.path.lookupIndex : undefined;
}

function verifyPath({ path, str }: EpochPath, name: string, knownIndex?: Uint8Array): Entry {
  const { leaf, lookupIndex, siblings } = path;
  const refusal = (code: ErrorCode, reason: string): QuorateError =>
    new QuorateError(code, `The path of epoch ${str.epoch} ${reason}.`);
  const nameBytes = utf8ToBytes(name);

  const index = knownIndex ?? provenIndex(str.vrfPublicKey, nameBytes, path.vrfProof);
  if (!index || !equalBytes(index, lookupIndex)) {
    throw refusal('vrf-invalid', `has no valid VRF proof for ${JSON.stringify(name)}`);
  }
  if (leaf.kind === 'own' && !equalBytes(hash(leaf.salt, nameBytes, leaf.key), leaf.commitment)) {
    throw refusal('commitment-invalid', 'has a commitment that does not open to the name and key');
  }
  if (siblings.some((_, depth) => bitAt(leaf.index, depth) !== bitAt(index, depth))) {
    throw refusal('leaf-off-path', "ends at a leaf that is not on the way to the name's index");
  }
  if (!equalBytes(rootOf(path), str.treeHash)) {
    throw refusal('path-invalid', 'does not lead to the signed root');
  }
  return { epoch: str.epoch, index, key: leaf.kind === 'own' ? leaf.key : undefined };
}

/** @throws QuorateError `vrf-invalid`, `commitment-invalid`, `leaf-off-path` or `path-invalid`. */
export function verifyPaths(paths: EpochPath[], name: string): Entry[] {
  return paths.map((each, at) => verifyPath(each, name, indexAlreadyProven(each, paths[at - 1])));
}
