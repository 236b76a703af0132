// Until its last byte, a publisher's upload cannot be told from a stranger's replay of its headers.
// So no upload waits for room, which a stranger could hold for ever: the least likely one gives way.

/** An upload that has been silent for this long is the first to go. */
const stalledMs = 2000;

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
  heardAt: number;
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

/** `uploads` has the oldest first. That one is spared while it moves, so that some upload finishes. */
function leastLikely(uploads: Upload[], now: number): Upload | undefined {
  const stalled = uploads.find(({ heardAt }) => now - heardAt >= stalledMs);
  const rateOf = ({ bytes, since }: Upload): number => bytes / Math.max(now - since, 1);
  const [slowest] = uploads.slice(1).sort((left, right) => rateOf(left) - rateOf(right));
  return stalled ?? slowest ?? uploads[0];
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

  enter(sender: Sender): Place {
    const { countMax, bytesMax } = this.#limits;
    if (this.#uploads.size >= countMax) this.#evictOne();
    const upload = { ...sender, bytes: 0, heardAt: this.#now() };
    this.#uploads.add(upload);
    return {
      add: (bytes) => {
        upload.bytes += bytes;
        upload.heardAt = this.#now();
        while (this.#bytes > bytesMax) this.#evictOne();
      },
      leave: () => this.#uploads.delete(upload),
    };
  }

  get #bytes(): number {
    return [...this.#uploads].reduce((total, { bytes }) => total + bytes, 0);
  }

  #evictOne(): void {
    const crowded = ofMostCrowded(ofMostCrowded([...this.#uploads], 'namespace'), 'address');
    const evicted = leastLikely(crowded, this.#now());
    if (evicted) this.#uploads.delete(evicted);
    evicted?.evict();
  }
}
