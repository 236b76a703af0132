import { deepStrictEqual } from 'node:assert';
import {
  decodeAbsenceProof,
  decodeHistoryProof,
  decodeLookupProof,
  encodeAbsenceProof,
  encodeHistoryProof,
  encodeLookupProof,
  verifyAbsence,
  verifyHistory,
  verifyLookup,
} from '@quorate/core/lookup';
import { honestEpochs, ModelDirectory } from '../../packages/core/test/akd/model-directory.js';
import type { Target } from './targets.js';

export function lookupTargets(): Record<string, Target> {
  const directory = new ModelDirectory({ name: 'whatsapp_v1' }, [
    ...honestEpochs('a', 'b', 'c'),
    [],
  ]);
  const { view, name } = directory;
  const absence = directory.absent('fresh', 4);
  const recent = { mostRecent: 1 };
  return {
    lookup: proofTarget(encodeLookupProof(directory.lookup(3)), (bytes) =>
      verifyLookup(view, name, decodeLookupProof(bytes)),
    ),
    history: proofTarget(encodeHistoryProof(directory.history(3, 3)), (bytes) =>
      verifyHistory(view, name, decodeHistoryProof(bytes), recent),
    ),
    'proof of absence': proofTarget(encodeAbsenceProof(absence), (bytes) => {
      const proof = decodeAbsenceProof(bytes);
      verifyAbsence(view, name, 4, proof);
      return proof.nonMembership.label;
    }),
  };
}

function proofTarget(original: Uint8Array, verify: (bytes: Uint8Array) => unknown): Target {
  const meaning = verify(original);
  return (mutator) => deepStrictEqual(verify(mutator.bytes(original)), meaning);
}
