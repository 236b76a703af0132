import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { numberToBytesLE } from '@noble/curves/utils.js';
import { checkArgument, checkOptions, text } from './arguments.js';
import { concatBytes, fromHex, type Hex, parseHex, toHex, utf8ToBytes } from './bytes.js';
import { followEndorsements, type KeyPeriod } from './endorsement.js';
import { refuseErrorAnswer } from './error-answer.js';
import { QuorateError } from './errors.js';
import { attestationOptions } from './options.js';
import { verifyStrictly } from './signatures.js';

/** What the quorum vouches for: this root was the namespace's only one for this epoch. */
export interface EpochStatement {
  /** 1 is protobuf and is what Quorate signs; 2 is Plexi's older encoding. */
  ciphersuite: 1 | 2;
  namespace: string;
  /** Milliseconds since 1970. */
  timestamp: number;
  epoch: number;
  digest: Hex;
}

/** A signed statement, in the JSON shape of Plexi's read API. */
export interface Attestation extends EpochStatement {
  version: 1 | 2;
  signature: Hex;
  key_id: number;
  serialized_message: Hex;
}

export function keyIdOf(publicKey: Hex): number {
  return Number.parseInt(publicKey.slice(-2), 16);
}

export function encodeEpochStatement(statement: EpochStatement): Uint8Array {
  return statement.ciphersuite === 1 ? encodeProtobuf(statement) : encodeLittleEndian(statement);
}

function encodeProtobuf(statement: EpochStatement): Uint8Array {
  const writer = new BinaryWriter();
  writer.tag(1, WireType.Varint).uint32(statement.ciphersuite);
  writer.tag(2, WireType.LengthDelimited).string(statement.namespace);
  writer.tag(3, WireType.Varint).uint64(statement.timestamp);
  writer.tag(4, WireType.LengthDelimited).fork();
  writer.tag(1, WireType.Varint).uint64(statement.epoch).join();
  writer.tag(5, WireType.LengthDelimited).bytes(fromHex(statement.digest));
  return writer.finish();
}

function encodeLittleEndian(statement: EpochStatement): Uint8Array {
  const namespace = utf8ToBytes(statement.namespace);
  const digest = fromHex(statement.digest);
  return concatBytes(
    numberToBytesLE(statement.ciphersuite, 4),
    numberToBytesLE(namespace.length, 8),
    namespace,
    numberToBytesLE(statement.timestamp, 8),
    numberToBytesLE(statement.epoch, 8),
    numberToBytesLE(digest.length, 8),
    digest,
  );
}

export function attestationOf(
  statement: EpochStatement,
  signature: Hex,
  publicKey: Hex,
): Attestation {
  return {
    version: statement.ciphersuite,
    ...statement,
    signature,
    key_id: keyIdOf(publicKey),
    serialized_message: toHex(encodeEpochStatement(statement)),
  };
}

export interface VerifyOptions {
  /** The JSON of `/info`, from anywhere. With it, keys that the pinned one led to count too. */
  info?: unknown;
}

/** The keys that may have signed: those in use at that time, with the `key_id` if one is given. */
function candidateKeys(keys: KeyPeriod[], timestamp: number, keyId: number | undefined): Hex[] {
  const named = keys.filter(({ publicKey }) => keyId === undefined || keyIdOf(publicKey) === keyId);
  if (named.length === 0) {
    throw new QuorateError(
      'signature-invalid',
      `The attestation names key_id ${keyId}, which the given key does not have. If the quorum has rotated its key, give its /info too.`,
    );
  }
  const inUse = named.filter((key) => key.notBefore <= timestamp && timestamp <= key.notAfter);
  if (inUse.length > 0) return inUse.map(({ publicKey }) => publicKey);
  throw new QuorateError(
    'signature-invalid',
    'The key was not in use at the time of the attestation.',
  );
}

/**
 * Checks an attestation, as parsed from JSON, against a pinned public key in hex, and returns
 * only what the signature covers. The caller still compares namespace, epoch and digest with
 * what its directory showed it.
 *
 * @throws QuorateError `attestation-malformed`, `signature-invalid` or `endorsement-invalid`; or
 * `usage` for a mistake in the call.
 */
export function verifyAttestation(
  json: unknown,
  publicKey: string,
  options: VerifyOptions = {},
): Attestation {
  checkOptions(options, 'The options', attestationOptions);
  checkArgument(publicKey, 'The public key', text);
  const pinned = parseHex(publicKey, 32, 'The public key');
  const { signature, ...statement } = readSignedStatement(json);
  const fields = json as Record<string, unknown>;
  const keyId = fields.key_id == null ? undefined : readInteger(fields, 'key_id');

  const { info } = options;
  refuseErrorAnswer(info, 'What was given as /info', 'endorsement-invalid');
  const keys = followEndorsements(
    pinned,
    info ?? { keys: [{ public_key: pinned, not_before: 0 }] },
  );
  const message = encodeEpochStatement(statement);
  const signer = candidateKeys(keys, statement.timestamp, keyId).find((key) =>
    verifyStrictly(signature, message, key),
  );
  if (!signer) {
    throw new QuorateError(
      'signature-invalid',
      'The signature does not verify: the attestation was altered, or another key signed it.',
    );
  }
  const attestation = attestationOf(statement, signature, signer);
  if (
    fields.serialized_message != null &&
    readHex(fields, 'serialized_message', message.length) !== attestation.serialized_message
  ) {
    throw malformed('serialized_message differs from the other fields');
  }
  return attestation;
}

/** Checks the form of an attestation, and not its signature. */
export function readSignedStatement(json: unknown): EpochStatement & { signature: Hex } {
  if (typeof json !== 'object' || json === null || Array.isArray(json)) {
    throw malformed('it must be a JSON object');
  }
  refuseErrorAnswer(json, 'This is not an attestation: it', 'attestation-malformed');
  const fields = json as Record<string, unknown>;
  return { ...readStatement(fields), signature: readHex(fields, 'signature', 64) };
}

function readStatement(fields: Record<string, unknown>): EpochStatement {
  const ciphersuite = fields.ciphersuite ?? fields.version;
  if (ciphersuite !== 1 && ciphersuite !== 2) throw malformed('ciphersuite must be 1 or 2');
  if ((fields.version ?? ciphersuite) !== ciphersuite) {
    throw malformed('version and ciphersuite differ');
  }
  if (typeof fields.namespace !== 'string') throw malformed('namespace must be a string');
  return {
    ciphersuite,
    namespace: fields.namespace,
    timestamp: readInteger(fields, 'timestamp'),
    epoch: readInteger(fields, 'epoch'),
    digest: readHex(fields, 'digest', 32),
  };
}

function readInteger(fields: Record<string, unknown>, name: string): number {
  const value = fields[name];
  if (typeof value !== 'number' || !Number.isSafeInteger(value) || value < 0) {
    throw malformed(`${name} must be a whole number from 0 to 2^53-1`);
  }
  return value;
}

function readHex(fields: Record<string, unknown>, name: string, length: number): Hex {
  const value = fields[name];
  if (typeof value !== 'string') throw malformed(`${name} must be a hex string`);
  try {
    return parseHex(value, length, name);
  } catch (error) {
    throw malformed((error as Error).message);
  }
}

function malformed(reason: string): QuorateError {
  return new QuorateError('attestation-malformed', `This is not an attestation: ${reason}.`);
}
