// Until its last byte, a publisher's upload cannot be told from a stranger's replay of its headers.
// So no upload waits for room, which a stranger could hold for ever: the least likely one gives way.

/** An upload's rate is that of about this long, so an early burst soon counts for nothing. */
const rateWindowMs = 1000;
/** An upload that is slower than this only keeps its place warm. */
const tricklingBytesPerMs = 8;

export interface Sender {
  namespace: string;
  address: string;
  /** When it was asked for its body. */
  since: number;
  /** Called if it has to give way. It no longer counts then. */
  evict(): void;
}

export interface Place {
  add(bytes: number): void;
  leave(): void;
}

interface Upload extends Sender {
  bytes: number;
  /** The same bytes, each weighted by how recent it was at `heardAt`. */
  recentBytes: number;
  heardAt: number;
}

function weightAfter(ms: number): number {
  return Math.exp(-ms / rateWindowMs);
}

/** In bytes a millisecond. An upload that is younger than the window is not held to all of it. */
function rateOf({ recentBytes, heardAt, since }: Upload, now: number): number {
  const measuredMs = rateWindowMs * (1 - weightAfter(Math.max(now - since, 1)));
  return (recentBytes * weightAfter(now - heardAt)) / measuredMs;
}

function slowestOf(uploads: Upload[], now: number): Upload | undefined {
  return uploads.toSorted((left, right) => rateOf(left, now) - rateOf(right, now))[0];
}

/**
 * Those of the namespace, or of the address, that has the most uploads. Ties stay together. By
 * bytes, the one upload that is about to finish would be the greatest.
 */
function ofMostCrowded(uploads: Upload[], key: 'namespace' | 'address'): Upload[] {
  const crowdOf = (upload: Upload): number =>
    uploads.filter((other) => other[key] === upload[key]).length;
  const most = Math.max(...uploads.map(crowdOf));
  return uploads.filter((upload) => crowdOf(upload) === most);
}

/** `uploads` has the oldest first. */
function leastLikely(uploads: Upload[], now: number): Upload | undefined {
  const slowest = slowestOf(uploads, now);
  if (slowest && rateOf(slowest, now) < tricklingBytesPerMs) return slowest;
  const crowded = ofMostCrowded(ofMostCrowded(uploads, 'namespace'), 'address');
  // The oldest is spared, so that some upload finishes, unless that would leave no choice by rate.
  return slowestOf(crowded.length > 2 ? crowded.slice(1) : crowded, now);
}

/** Bounds the bodies in the spool that are not yet known to be the ones that were signed for. */
export class UnprovenUploads {
  readonly #limits: { countMax: number; bytesMax: number };
  readonly #now: () => number;
  readonly #uploads = new Set<Upload>();

  constructor(limits: { countMax: number; bytesMax: number }, now = () => performance.now()) {
    this.#limits = limits;
    this.#now = now;
  }

  /** `bytes` have come already. */
  enter(sender: Sender, bytes: number): Place {
    const { countMax, bytesMax } = this.#limits;
    if (this.#uploads.size >= countMax) this.#evictOne();
    const upload = { ...sender, bytes: 0, recentBytes: 0, heardAt: this.#now() };
    this.#uploads.add(upload);
    const add = (added: number): void => {
      const now = this.#now();
      upload.bytes += added;
      upload.recentBytes = upload.recentBytes * weightAfter(now - upload.heardAt) + added;
      upload.heardAt = now;
      while (this.#bytes > bytesMax) this.#evictOne();
    };
    add(bytes);
    return { add, leave: () => this.#uploads.delete(upload) };
  }

  get #bytes(): number {
    return [...this.#uploads].reduce((total, { bytes }) => total + bytes, 0);
  }

  #evictOne(): void {
    const evicted = leastLikely([...this.#uploads], this.#now());
    if (evicted) this.#uploads.delete(evicted);
    evicted?.evict();
  }
}
