import { check } from '../invalid-proof.js';
import { futureMarkers, pastMarkers } from './markers.js';
import { NameChecker } from './name-checker.js';
import type { DirectoryView, HistoryProof, NameVersion, UpdateProof } from './proofs.js';

export interface HistoryOptions {
  /** Expect only this many of the newest versions, or all if there are fewer. */
  readonly mostRecent?: number | undefined;
  /** Accept versions whose value is withheld. The directory may do that to any, the newest too. */
  readonly allowPruned?: boolean | undefined;
}

export interface HistoryEntry extends NameVersion {
  /**
   * The version exists, but its value is withheld and shown as empty. The epoch of a pruned
   * version 1 is then only the directory's word, since no stale leaf dates it.
   */
  readonly pruned: boolean;
}

/** Checks that the proof shows the versions of `name` without a gap. Returns them newest first. */
export function verifyHistory(
  view: DirectoryView,
  name: Uint8Array,
  proof: HistoryProof,
  { mostRecent = Infinity, allowPruned = false }: HistoryOptions = {},
): HistoryEntry[] {
  const checker = new NameChecker(view, name);
  const { updates } = proof;
  const newest = updates[0]?.version;
  check(newest !== undefined, 'the history shows no versions');
  for (const update of updates) checker.checkRange(update);
  checkOrder(updates);
  const expected = Math.min(newest, mostRecent);
  check(
    updates.length === expected,
    `the history should show ${expected} of ${newest} versions, not ${updates.length}`,
  );
  const past = pairMarkers('past', pastMarkers(newest - expected + 1), proof.pastMarkers);
  const future = pairMarkers('future', futureMarkers(newest, view.epoch), proof.futureMarkers);

  const entries = updates.map((update) => checkUpdate(checker, update, allowPruned));
  for (const [version, marker] of past) checker.checkPresent('fresh', version, marker);
  for (const [version, marker] of future) checker.checkAbsent('fresh', version, marker);
  return entries;
}

/** Checks a stretch of a history. It does not show that the name has no later versions. */
export function verifyUpdates(
  view: DirectoryView,
  name: Uint8Array,
  updates: readonly UpdateProof[],
): HistoryEntry[] {
  const checker = new NameChecker(view, name);
  for (const update of updates) checker.checkRange(update);
  checkOrder(updates);
  return updates.map((update) => checkUpdate(checker, update, true));
}

/** Newest first. */
export function checkOrder(updates: readonly Omit<NameVersion, 'value'>[]): void {
  for (const [index, newer] of updates.entries()) {
    const older = updates[index + 1];
    if (!older) return;
    check(
      older.version === newer.version - 1,
      `the history goes from version ${newer.version} to ${older.version}`,
    );
    check(older.epoch <= newer.epoch, `version ${older.version} is dated after its successor`);
  }
}

function pairMarkers<T>(kind: string, versions: number[], proofs: readonly T[]): [number, T][] {
  check(
    proofs.length === versions.length,
    `the number of ${kind} markers should be ${versions.length}, not ${proofs.length}`,
  );
  return versions.map((version, index) => [version, proofs[index] as T]);
}

function checkUpdate(
  checker: NameChecker,
  update: UpdateProof,
  allowPruned: boolean,
): HistoryEntry {
  const { epoch, version, value, previous } = update;
  checker.checkPresent('fresh', version, update.existence);
  // An empty value that the leaf does commit to was published empty, and is not pruned.
  const pruned = !checker.holdsValue(update);
  if (pruned) {
    check(value.length === 0, `version ${version} has another value or epoch`);
    check(allowPruned, `the value of version ${version} is pruned, which was not allowed`);
  }
  if (previous) checker.checkRetired(version - 1, epoch, previous);
  else check(version === 1, `nothing shows when version ${version - 1} was retired`);
  return { epoch, version, value, pruned };
}
