// Signed tree roots (STRs): their JSON, their signed bytes, and the hash that links them.
import { shake128 } from '@noble/hashes/sha3.js';
import {
  concatBytes,
  equalBytes,
  fromHex,
  type Hex,
  toBase64,
  toHex,
  utf8ToBytes,
} from '../../bytes.js';
import { QuorateError } from '../../errors.js';
import { type Verify, verifyStrictly } from '../../signatures.js';
import { malformed, readBytes, readCount, readObject, readUint64 } from './json.js';

const version = '0.3';
const hashId = 'SHAKE128';
const suite = utf8ToBytes(version + hashId);
const signatureBytes = 64;

export interface Str {
  epoch: number;
  previousEpoch: number;
  treeHash: Uint8Array;
  previousStrHash: Uint8Array;
  vrfPublicKey: Uint8Array;
  epochDeadline: bigint;
  signature: Uint8Array;
}

/** The hash of all CONIKS structures. */
export function hash(...parts: Uint8Array[]): Uint8Array {
  return shake128(concatBytes(...parts), { dkLen: 32 });
}

/** What the next STR names. That of epoch 0 is the directory's identity. */
export function linkHashOf({ signature }: Str): Hex {
  return toHex(hash(signature));
}

function uint64(value: number | bigint): Uint8Array {
  const bytes = new Uint8Array(8);
  new DataView(bytes.buffer).setBigUint64(0, BigInt(value), true);
  return bytes;
}

export function signedBytesOf(str: Omit<Str, 'signature'>): Uint8Array {
  const epochs = str.epoch === 0 ? [0] : [str.epoch, str.previousEpoch];
  const policies = [suite, str.vrfPublicKey, uint64(str.epochDeadline)];
  return concatBytes(...epochs.map(uint64), str.treeHash, str.previousStrHash, ...policies);
}

/**
 * JSON is not signed, so only these can tell two STRs apart. The signature counts too: only the
 * directory can make a second one, and it gives the epoch another link hash.
 */
export function isSameStr(left: Str, right: Str): boolean {
  return recordOf(left) === recordOf(right);
}

/** @throws QuorateError `signature-invalid`. */
export function checkStrSignature(
  str: Str,
  signingKey: Hex,
  verify: Verify = verifyStrictly,
): void {
  if (verify(toHex(str.signature), signedBytesOf(str), signingKey)) return;
  throw new QuorateError(
    'signature-invalid',
    `The STR of epoch ${str.epoch} is not signed by the directory's key, ${signingKey}.`,
  );
}

/** @throws QuorateError `message-malformed`. */
export function readStr(value: unknown, where: string): Str {
  const fields = readObject(value, where);
  const epoch = readCount(fields.Epoch, `${where}.Epoch`);
  const at = (field: string): string => `${field} of the STR of epoch ${epoch}`;
  const policies = readObject(fields.Policies, at('Policies'));
  // Both are signed back to back, so bytes could otherwise move from one to the other.
  if (policies.Version !== version || policies.HashID !== hashId) {
    throw malformed(at('Policies'), `must name version ${version} and ${hashId}`);
  }
  const previousEpoch = readCount(fields.PreviousEpoch, at('PreviousEpoch'));
  // There it is not signed.
  if (epoch === 0 && previousEpoch !== 0) throw malformed(at('PreviousEpoch'), 'must be 0');
  return {
    epoch,
    previousEpoch,
    treeHash: readBytes(fields.TreeHash, at('TreeHash'), 32),
    previousStrHash: readBytes(fields.PreviousSTRHash, at('PreviousSTRHash'), 32),
    vrfPublicKey: readBytes(policies.VrfPublicKey, at('VrfPublicKey'), 32),
    epochDeadline: readUint64(policies.EpochDeadline, at('EpochDeadline')),
    signature: readBytes(fields.Signature, at('Signature'), signatureBytes),
  };
}

/** For `formatJson`, with the members in coniks-go's order. */
export function strToJson(str: Str): object {
  return {
    TreeHash: toBase64(str.treeHash),
    Epoch: str.epoch,
    PreviousEpoch: str.previousEpoch,
    PreviousSTRHash: toBase64(str.previousStrHash),
    Signature: toBase64(str.signature),
    Policies: {
      Version: version,
      HashID: hashId,
      VrfPublicKey: toBase64(str.vrfPublicKey),
      EpochDeadline: str.epochDeadline,
    },
  };
}

/** The form in which the ledger keeps an STR: its signed bytes, then its signature. */
export function recordOf(str: Str): Hex {
  return toHex(concatBytes(signedBytesOf(str), str.signature));
}

/** @throws QuorateError `message-malformed`. */
export function strInRecord(record: Hex): Str {
  let rest = fromHex(record);
  const take = (length: number): Uint8Array => {
    if (rest.length < length) throw malformed('The STR', 'is cut short');
    const taken = rest.slice(0, length);
    rest = rest.subarray(length);
    return taken;
  };
  const takeUint64 = (): bigint => new DataView(take(8).buffer).getBigUint64(0, true);
  const takeEpoch = (): number => readCount(Number(takeUint64()), 'The epoch of an STR');

  const epoch = takeEpoch();
  const previousEpoch = epoch === 0 ? 0 : takeEpoch();
  const [treeHash, previousStrHash] = [take(32), take(32)];
  if (!equalBytes(take(suite.length), suite)) {
    throw malformed('The STR', `must name version ${version} and ${hashId}`);
  }
  const [vrfPublicKey, epochDeadline, signature] = [take(32), takeUint64(), take(signatureBytes)];
  if (rest.length > 0) throw malformed('The STR', 'goes on after its signature');
  return {
    epoch,
    previousEpoch,
    treeHash,
    previousStrHash,
    vrfPublicKey,
    epochDeadline,
    signature,
  };
}
