// Markers are versions that two histories of a name must disagree on if either hides an update: one
// shows the marker present and the other absent. A lookup's single marker gives no such guarantee:
// version 8 shows only 8, which a history that ends at version 1 does not prove absent.
// Versions exceed 32 bits, so nothing here shifts.

/** Beyond the next of these, they are the only future markers, which keeps the list short. */
const milestones = [1, 2, 4, 16, 256, 2 ** 16, 2 ** 32];

const powersOfTwo = Array.from({ length: 53 }, (_, exponent) => 2 ** exponent);

/** The marker that a lookup shows: the largest power of two not above the version. */
export function lookupMarker(version: number): number {
  return powersOfTwo.findLast((power) => power <= version) ?? 1;
}

/** The versions that must be present below the oldest that a history shows, ascending. */
export function pastMarkers(oldest: number): number[] {
  const milestone = milestones.findLast((candidate) => candidate <= oldest) ?? 0;
  const roundedDown = powersOfTwo.map((power) => oldest - (oldest % power));
  return ascending([milestone, ...roundedDown]).filter((marker) => marker > 0 && marker < oldest);
}

/** The versions that must be absent above the newest that a history shows, ascending. */
export function futureMarkers(newest: number, epoch: number): number[] {
  const nextMilestone = milestones.find((candidate) => candidate > newest) ?? Infinity;
  const roundedUp = powersOfTwo
    .map((power) => newest - (newest % power) + power)
    .filter((marker) => marker < nextMilestone);
  // A name gains at most one version in an epoch.
  return ascending([...roundedUp, ...milestones]).filter(
    (marker) => marker > newest && marker <= epoch,
  );
}

function ascending(versions: number[]): number[] {
  return [...new Set(versions)].sort((left, right) => left - right);
}
