import { expect, test } from 'vitest';
import * as library from '../src/public.js';

test('the package exports only what is meant to last', () => {
  expect(Object.keys(library).toSorted()).toEqual([
    'ConiksClient',
    'ConiksContradiction',
    'QuorateError',
    'checkPromise',
    'keyChangeStatement',
    'monitorName',
    'normalizeName',
    'signChange',
    'verifyAttestation',
    'verifyAuditProof',
    'verifyKey',
  ]);
});
