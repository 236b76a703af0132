import { deepStrictEqual, ok } from 'node:assert';
import { fromHex, toHex } from '@quorate/core';
import {
  checkRange,
  formatJson,
  readAuditingRequest,
  readStrs,
  recordOf,
  strInRecord,
} from '@quorate/core/coniks';
import { verifyNatively } from '../../packages/host/src/identity/ed25519.js';
import { historyIn, readConiksFixture } from '../support/coniks-server.js';
import type { Target } from './targets.js';

export function coniksTargets(): Record<string, Target> {
  const { signingPublicKeyHex } = readConiksFixture('keys.json');
  const response = { Error: 100, DirectoryResponse: { STR: historyIn('honest').slice(0, 2) } };
  const records = readStrs(formatJson(response)).map(recordOf);
  const request = {
    Type: 4,
    Request: { DirInitSTRHash: Array(32).fill(7), StartEpoch: 1, EndEpoch: 20 },
  };
  return {
    'STR range'(mutator) {
      const strs = readStrs(Buffer.from(mutator.document(response)).toString());
      checkRange(strs, signingPublicKeyHex, verifyNatively);
      ok(strs.every((str) => recordOf(str) === records[str.epoch]));
    },
    'STR record'(mutator) {
      const mutant = toHex(mutator.bytes(fromHex(mutator.pick(records))));
      deepStrictEqual(recordOf(strInRecord(mutant)), mutant);
    },
    'auditing request'(mutator) {
      const { identity } = readAuditingRequest(Buffer.from(mutator.document(request)).toString());
      ok(/^[\da-f]{64}$/.test(identity));
    },
  };
}
