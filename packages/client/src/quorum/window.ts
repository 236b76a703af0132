import { hostLimits } from '@quorate/host/system';
import { featuresOf, limits, type Report } from '@quorate/protocol';

/** Each is streamed, spooled and verified while the others wait, and other logs wait with them. */
const largeProofsMax = 4;
/** The leader passes small proofs on in its messages, which its votes must not queue behind. */
const smallProofBytesMax = 2 * 2 ** 20;
/** Without runs, members may be of release 0.1, which checks no further ahead. */
const epochsWithoutRunsMax = 8;
/** Release 0.1 takes 64 calls from a key. More would be no quicker, given a key's allowance. */
const lookupsMax = 48;
/** Left to the key's other commands, which could not even connect without one. */
const spareCalls = 16;

const sizeMin = 1 / 16;

/** How much may be in flight at once. Each request takes a share, and the whole is 1. */
export class Window {
  readonly lookupShare = 1 / lookupsMax;
  readonly #epochsMax: number;
  #size = 1;

  constructor(report: Pick<Report, 'rules'>) {
    this.#epochsMax = featuresOf(report).decidesRuns
      ? Math.min(limits.epochsAheadMax, hostLimits.callsPerClientMax - spareCalls)
      : epochsWithoutRunsMax;
  }

  shareOf(proofBytes: number): number {
    if (proofBytes > limits.inlineProofBytesMax) return 1 / largeProofsMax;
    return Math.max(1 / this.#epochsMax, proofBytes / smallProofBytesMax);
  }

  holds(shares: number): boolean {
    // Sums of fractions are not exact.
    return shares <= this.#size + 1e-9;
  }

  /** Quickly down and slowly up, so that commands with one key come to share its calls. */
  narrow(): void {
    this.#size = Math.max(sizeMin, this.#size / 2);
  }

  widen(share: number): void {
    this.#size = Math.min(1, this.#size + share / 8);
  }
}
