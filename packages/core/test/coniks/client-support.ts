import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { ed25519 } from '@noble/curves/ed25519.js';
import { type Attestation, attestationOf, encodeEpochStatement } from '../../src/attestation.js';
import { toHex } from '../../src/bytes.js';
import { QuorateError } from '../../src/errors.js';
import { ConiksClient, type ConiksRequest } from '../../src/log-kinds/coniks/client/index.js';
import { readStrs } from '../../src/log-kinds/coniks/messages.js';
import { linkHashOf } from '../../src/log-kinds/coniks/str.js';

export interface Step {
  response: string;
  requestType?: 0 | 1 | 2 | 3;
  name: string;
  key?: string;
  expected: string;
  atEpoch?: number;
}

export interface Case {
  id: string;
  kind: string;
  trusted: string;
  steps: Step[];
}

export function fixturePath(name: string): string {
  return fileURLToPath(new URL(`../../../../test/fixtures/coniks/${name}`, import.meta.url));
}

export function fixture(name: string): string {
  return readFileSync(fixturePath(name), 'utf8');
}

export const cases: Case[] = JSON.parse(fixture('index.json')).cases;
export const signingKey: string = JSON.parse(fixture('keys.json')).signingPublicKeyHex;
export const user7Key = 'AOoOmIN8RDYXfa+AboabiyQFuV96aEByCNyib0ud4lE=';

export function fromBase64(text: string): Uint8Array {
  return Uint8Array.from(Buffer.from(text, 'base64'));
}

export function clientAt(epoch: 0 | 3 | 19): ConiksClient {
  return ConiksClient.start(signingKey, fixture(`str/epoch-${epoch}.json`));
}

export function requestOf({ requestType = 1, name, key }: Step): ConiksRequest {
  const type = (['registration', 'lookup', 'past-lookup', 'monitoring'] as const)[requestType];
  return { type, name, key: key === undefined ? undefined : fromBase64(key) };
}

export function refusalOf(action: () => unknown): QuorateError {
  try {
    action();
  } catch (error) {
    if (error instanceof QuorateError) return error;
    throw error;
  }
  throw new Error('It was accepted.');
}

const quorumSeed = new Uint8Array(32).fill(7);
export const quorum = { publicKey: toHex(ed25519.getPublicKey(quorumSeed)), namespace: 'keys' };

/** What a quorum that was shown this branch would sign. */
export function attest(branch: 'honest' | 'fork', epoch: number, namespace = 'keys'): Attestation {
  const digest = linkHashOf(readStrs(fixture(`history/${branch}.json`))[epoch]);
  const statement = { ciphersuite: 1, namespace, timestamp: 1, epoch, digest } as const;
  const signature = ed25519.sign(encodeEpochStatement(statement), quorumSeed);
  return attestationOf(statement, toHex(signature), quorum.publicKey);
}
