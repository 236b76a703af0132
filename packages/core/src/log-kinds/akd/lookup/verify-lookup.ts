import { check } from '../invalid-proof.js';
import { lookupMarker } from './markers.js';
import { NameChecker } from './name-checker.js';
import type { AbsenceProof, DirectoryView, LookupProof, NameVersion } from './proofs.js';

/** Checks that the proof shows the current version of `name`, and returns that version. */
export function verifyLookup(
  view: DirectoryView,
  name: Uint8Array,
  proof: LookupProof,
): NameVersion {
  const { epoch, version, value } = proof;
  const checker = new NameChecker(view, name);
  checker.checkRange(proof);
  checker.checkPresent('fresh', version, proof.existence);
  check(checker.holdsValue(proof), `version ${version} has another value or epoch`);
  checker.checkPresent('fresh', lookupMarker(version), proof.marker);
  checker.checkAbsent('stale', version, proof.freshness);
  return { epoch, version, value };
}

/** Checks that the directory holds no such version of `name`: that its fresh leaf is absent. */
export function verifyAbsence(
  view: DirectoryView,
  name: Uint8Array,
  version: number,
  proof: AbsenceProof,
): void {
  new NameChecker(view, name).checkAbsent('fresh', version, proof);
}
