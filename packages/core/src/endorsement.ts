import { type Hex, parseHex } from './bytes.js';
import { QuorateError } from './errors.js';
import { statement, verifyStrictly } from './signatures.js';

/** A quorum key, and the timestamps that it may sign. */
export interface KeyPeriod {
  publicKey: Hex;
  notBefore: number;
  notAfter: number;
}

interface ListedKey {
  publicKey: Hex;
  notBefore: number;
  endorsement: Hex | undefined;
}

/** What the outgoing quorum key signs to name its successor. */
export function endorsementStatement(
  previousKey: Hex,
  publicKey: Hex,
  notBefore: number,
): Uint8Array {
  return statement('endorsement', { previousKey, publicKey, notBefore });
}

function invalid(reason: string): QuorateError {
  return new QuorateError('endorsement-invalid', `The list of keys is refused: ${reason}.`);
}

function readListedKey(json: unknown): ListedKey {
  const { public_key, not_before, endorsement } = (json ?? {}) as Record<string, unknown>;
  if (typeof public_key !== 'string' || !Number.isSafeInteger(not_before)) {
    throw invalid('each key needs a public_key and a whole number as not_before');
  }
  try {
    return {
      publicKey: parseHex(public_key, 32, 'public_key'),
      notBefore: not_before as number,
      endorsement:
        typeof endorsement === 'string' ? parseHex(endorsement, 64, 'endorsement') : undefined,
    };
  } catch (error) {
    throw invalid((error as Error).message);
  }
}

/**
 * The pinned key and each that follows from it, oldest first. `info` is the JSON of `/info`, from
 * anywhere. Earlier keys are left out: a key vouches for its successor, not its predecessor.
 */
export function followEndorsements(pinnedKey: Hex, info: unknown): KeyPeriod[] {
  const { keys } = (info ?? {}) as { keys?: unknown };
  if (!Array.isArray(keys)) throw invalid('it must be the JSON of /info, with its "keys"');
  const listed = keys.map(readListedKey);
  const pinnedAt = listed.findIndex(({ publicKey }) => publicKey === pinnedKey);
  if (pinnedAt < 0) throw invalid('the pinned key is not in it');

  let latest = { publicKey: pinnedKey, notBefore: 0, notAfter: Number.POSITIVE_INFINITY };
  const periods = [latest];
  for (const { publicKey, notBefore, endorsement } of listed.slice(pinnedAt + 1)) {
    const signed = endorsementStatement(latest.publicKey, publicKey, notBefore);
    if (!endorsement || !verifyStrictly(endorsement, signed, latest.publicKey)) {
      throw invalid(`${publicKey} is not endorsed by the key before it`);
    }
    if (notBefore < latest.notBefore) throw invalid(`${publicKey} is dated before its endorser`);
    latest.notAfter = notBefore;
    latest = { publicKey, notBefore, notAfter: Number.POSITIVE_INFINITY };
    periods.push(latest);
  }
  return periods;
}
