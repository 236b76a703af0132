import { type Attestation, verifyAttestation } from '../attestation.js';
import type { Hex } from '../bytes.js';
import { QuorateError } from '../errors.js';
import { checkCommits } from './commits.js';
import type { Pins } from './pins.js';
import { JsonFields } from './read.js';

export interface Root {
  epoch: number;
  digest: Hex;
}

export interface RootOptions {
  /** The `root` of an earlier result. An older epoch, or another root for it, is refused. */
  seen?: Root | undefined;
  /** Refuses a root that the quorum signed longer ago, or dated over five minutes from now. */
  maxAgeMs?: number | undefined;
  /** Milliseconds since 1970; by default the clock's. */
  now?: number | undefined;
  /** The JSON of the quorum's `/info`, to follow key rotations. By default the answer's copy. */
  info?: unknown;
  /** The JSON of a trusted `quorum.json`. With it, a threshold of members must have committed. */
  quorum?: unknown;
}

/** Sound clocks can date a root up to four minutes ahead. */
const aheadMsMax = 5 * 60_000;

export function readRoot(fields: JsonFields): Root {
  return { epoch: fields.count('epoch'), digest: fields.hex('digest', 32) };
}

export function checkNotBefore(root: Root, earlier: Root): void {
  if (root.epoch < earlier.epoch) {
    throw new QuorateError(
      'root-rollback',
      `The answer is of epoch ${root.epoch}, but epoch ${earlier.epoch} exists. Ask again; if it stays so, the directory is hiding newer keys.`,
    );
  }
  if (root.epoch === earlier.epoch && root.digest !== earlier.digest) {
    throw new QuorateError(
      'fork',
      `Epoch ${root.epoch} has had two roots: ${earlier.digest}, and now ${root.digest}. Trust neither, and report the attestation to a member of the quorum.`,
    );
  }
}

function checkAge({ epoch, timestamp }: Attestation, maxAgeMs: number, now: number): void {
  // Such a root would pass for fresh until its date had come.
  if (timestamp - now > aheadMsMax) {
    throw new QuorateError(
      'root-stale',
      `Epoch ${epoch} is dated ${Math.round((timestamp - now) / 1000)} s in the future, so its age is unknown. Check this clock; if it is right, ask again after the next epoch.`,
    );
  }
  // Written so that a bound that is not a number refuses.
  if (now - timestamp <= maxAgeMs) return;
  throw new QuorateError(
    'root-stale',
    `Epoch ${epoch} was signed ${Math.round((now - timestamp) / 1000)} s ago, which is too long. Check this clock; if it is right, the directory is stalled or hiding newer keys.`,
  );
}

/** The root that the quorum signed for the pinned namespace, however old. */
export function verifySignedRoot(
  pins: Pins,
  answer: JsonFields,
  options: RootOptions,
): Attestation {
  const { quorum, info = answer.raw('info') } = options;
  const attestation = verifyAttestation(answer.raw('attestation'), pins.quorumKey, { info });
  if (attestation.namespace !== pins.namespace) {
    throw new QuorateError(
      'signature-invalid',
      `The quorum signed this root for another namespace than "${pins.namespace}".`,
    );
  }
  if (quorum !== undefined) checkCommits(attestation, answer.raw('decision'), quorum);
  return attestation;
}

/** The signed root, if it is also as new as the app demands. */
export function verifyRoot(pins: Pins, answer: JsonFields, options: RootOptions): Attestation {
  const { seen, maxAgeMs } = options;
  const attestation = verifySignedRoot(pins, answer, options);
  if (seen) checkNotBefore(attestation, readRoot(new JsonFields(seen, 'The seen root', 'usage')));
  if (maxAgeMs !== undefined) checkAge(attestation, maxAgeMs, options.now ?? Date.now());
  return attestation;
}
