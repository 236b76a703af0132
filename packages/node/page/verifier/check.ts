// Checks pasted text with the same code that apps use.
import { type Attestation, parseHex, QuorateError, verifyAttestation } from '@quorate/core';
import { documentBounds, measureJson } from '@quorate/core/json-bounds';

export interface Checked {
  attestations: Attestation[];
  /** In lower-case hex. */
  pinnedKey: string;
  followedRotations: boolean;
}

/** The keys in the JSON of `/info`, oldest first. */
export function keysIn(info: unknown): string[] {
  const { keys } = (info ?? {}) as { keys?: unknown };
  if (!Array.isArray(keys)) return [];
  return keys.map((key) => key?.public_key).filter((key) => typeof key === 'string');
}

/** One attestation, or the list that `quorate submit --json` prints. */
function parseItems(text: string): unknown[] {
  const { excess } = measureJson(text, documentBounds);
  if (excess) {
    throw new QuorateError('attestation-malformed', `This is not an attestation: it ${excess}.`);
  }
  let json: unknown;
  try {
    json = JSON.parse(text.trim());
  } catch {
    throw new QuorateError('attestation-malformed', 'This is not an attestation: it is not JSON.');
  }
  return Array.isArray(json) && json.length > 0 ? json : [json];
}

/** @throws QuorateError unless every attestation in the text is valid. */
export function checkAttestations(text: string, key: string, info: unknown): Checked {
  if (text.trim() === '') throw new QuorateError('usage', 'Paste an attestation first.');
  const pinnedKey = parseHex(key, 32, 'The public key');
  // A key that this node does not list, such as another quorum's, is used by itself.
  const followedRotations = keysIn(info).includes(pinnedKey);
  const options = followedRotations ? { info } : {};
  const attestations = parseItems(text).map((item) => verifyAttestation(item, pinnedKey, options));
  return { attestations, pinnedKey, followedRotations };
}
