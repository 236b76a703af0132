// Mistakes in calls to the library. Each call is first shown to work without the mistake.
import { describe, expect, test } from 'vitest';
import { TestLog } from '../../../test/support/logs.js';
import { bindingOf, LocalDirectory, newSigner } from '../../directory/test/local-directory.js';
import * as library from '../src/public.js';
import {
  attest,
  clientAt,
  fixture,
  quorum,
  refusalOf,
  signingKey,
} from './coniks/client-support.js';

const { checkPromise, ConiksClient, monitorName, verifyAttestation, verifyKey } = library;
const errorAnswer = { code: 'not-found', message: 'There is no such document.' };
const name = 'user-1';

function expectRefusal(call: () => unknown, code: string, words: string): void {
  expect(refusalOf(call)).toMatchObject({ code, message: expect.stringContaining(words) });
}

async function registered() {
  const local = await LocalDirectory.create();
  const binding = bindingOf(newSigner());
  await local.promise(name, binding);
  const { promise } = await local.answer(name);
  await local.publish();
  const { pins } = local;
  const answer = await local.answer(name);
  const made = [{ version: 1, ...binding }];
  const calls = [
    (options) => verifyKey(pins, name, answer, options),
    (options) => checkPromise(pins, promise, answer, options),
    (options) => monitorName(pins, name, answer, made, options),
  ];
  return { pins, answer, promise, made, calls };
}

describe('options', () => {
  test('one object serves every call, and may hold nulls from storage', async () => {
    const { calls, answer } = await registered();
    const seen = answer.attestation;
    const full = { seen, maxAgeMs: Infinity, now: 2000, acceptPromise: true, checkedThrough: 1 };
    const empty = { seen: null, now: null, info: null, checkedThrough: null, maxAgeMs: undefined };
    for (const call of calls) {
      for (const options of [full, empty]) expect(call(options)).toEqual(call(undefined));
    }
  });

  test('every call lets an app pass fields of its own, or a whole earlier result', async () => {
    const { calls } = await registered();
    for (const call of calls) {
      for (const options of [
        { url: 'https://keys.test', id: 1 },
        { findings: [], root: {} },
      ]) {
        expect(call(options)).toEqual(call(undefined));
      }
    }
  });

  test('every call refuses a misspelt name and a value of the wrong type', async () => {
    const { calls } = await registered();
    const mistakes = [
      ...[{ maxAge: 1 }, { maxAgeMS: undefined }, { maxAgeMs: Number.NaN }, { maxAgeMs: '5' }],
      ...[{ maxAgeMs: null }, { now: Number.NaN }, { now: new Date() }, { seen: '' }],
      ...[{ acceptPromise: 'true' }, { checkedThrough: Number.NaN }, { checkedThrough: -1 }],
    ];
    for (const call of calls) {
      for (const options of mistakes) {
        expectRefusal(() => call(options), 'usage', `"${Object.keys(options)[0]}"`);
      }
      for (const options of [null, 900_000, [], new Map(), Promise.resolve({})]) {
        expectRefusal(() => call(options), 'usage', 'The options must be an object');
      }
    }
  });

  test('so do the comparisons of a CONIKS client, which may share an object too', () => {
    const shared = { ...quorum, lagEpochsMax: 1 };
    const calls = [
      (options) => clientAt(19).compareWithRange(fixture('history/honest.json'), options),
      (options) => clientAt(19).compareWithAttestation(attest('honest', 19), options),
    ];
    for (const call of calls) {
      expect(call(shared).epoch).toBe(19);
      expectRefusal(() => call({ ...quorum, maxLag: 1 }), 'usage', '"maxLag"');
      expectRefusal(() => call({ ...shared, lagEpochsMax: Number.NaN }), 'usage', 'not NaN');
    }
    expectRefusal(() => calls[1]({ namespace: 'keys' }), 'usage', '"publicKey"');
  });

  test('verifyAttestation minds only its own option', () => {
    const verify = (options) => verifyAttestation(attest('honest', 19), quorum.publicKey, options);
    expect(verify({ ...quorum, maxAgeMs: 1, namespaceId: 7 }).epoch).toBe(19);
    expectRefusal(() => verify({ Info: {} }), 'usage', 'Did you mean "info"');
  });

  test('a CONIKS request cannot lose its expected key to a slip', () => {
    const verify = (extra) =>
      clientAt(3).verify(
        { type: 'registration', name: 'user7', ...extra },
        fixture('proof/register.json'),
      );
    expect(verify({}).promise).toBe('open');
    expectRefusal(() => verify({ expectKey: new Uint8Array(32) }), 'usage', '"expectKey"');
    expectRefusal(() => verify({ key: '' }), 'usage', '"key" must be a Uint8Array');
  });
});

test('other arguments of the wrong form are named', async () => {
  const { pins, answer, made } = await registered();
  const { step, blob } = new TestLog('arguments').next();
  const { verifyAuditProof, keyChangeStatement } = library;
  expect(verifyAuditProof(pins.configuration, step, blob).inserted).toBe(3);
  const parsed = JSON.parse(fixture('str/epoch-3.json'));
  const mistakes = {
    'whatsapp_v1 or experimental': () => verifyAuditProof({ name: 'whatsapp' }, step, blob),
    '"domainLabel"': () => verifyAuditProof({ name: 'experimental' }, step, blob),
    '"current"': () => verifyAuditProof(pins.configuration, { ...step, current: '00' }, blob),
    'The blob': () => verifyAuditProof(pins.configuration, step, blob.buffer),
    'The public key': () => verifyAttestation(answer.attestation, undefined),
    'a list': () => monitorName(pins, name, answer, { maxAgeMs: 1 }),
    '"policy"': () => monitorName(pins, name, answer, [{ ...made[0], policy: 'Normal' }]),
    '"namespace"': () => keyChangeStatement({ name, ...made[0] }),
    'The signing key': () => ConiksClient.start(undefined, fixture('str/epoch-3.json')),
    unparsed: () => ConiksClient.start(signingKey, parsed),
  };
  for (const [words, call] of Object.entries(mistakes)) expectRefusal(call, 'usage', words);
});

describe("a server's error answer", () => {
  test('is named as one, whatever document it stands in for', async () => {
    const { pins, answer, promise, made } = await registered();
    const [info, text] = [errorAnswer, JSON.stringify(errorAnswer)];
    const calls = [
      ['attestation-malformed', () => verifyAttestation(errorAnswer, pins.quorumKey)],
      ['attestation-malformed', () => clientAt(3).compareWithAttestation(errorAnswer, quorum)],
      [
        'endorsement-invalid',
        () => verifyAttestation(answer.attestation, pins.quorumKey, { info }),
      ],
      ['endorsement-invalid', () => verifyKey(pins, name, answer, { info })],
      ['answer-malformed', () => verifyKey(pins, name, errorAnswer)],
      ['answer-malformed', () => monitorName(pins, name, errorAnswer, made)],
      ['answer-malformed', () => checkPromise(pins, promise, errorAnswer)],
      ['promise-invalid', () => checkPromise(pins, errorAnswer, answer)],
      ['usage', () => verifyKey(pins, name, answer, { quorum: errorAnswer })],
      ['message-malformed', () => clientAt(3).verify({ type: 'lookup', name }, text)],
      ['message-malformed', () => clientAt(3).compareWithRange(text)],
      ['message-malformed', () => ConiksClient.start(signingKey, text)],
    ];
    const words = `is a server's error answer, with the code "not-found" and the message "There is no`;
    for (const [code, call] of calls) expectRefusal(call, code, words);
  });

  test('is quoted briefly, and without control characters', () => {
    const hostile = { code: '\u009b2J', message: '\u001b[2J\n'.repeat(1000) };
    const { message } = refusalOf(() => verifyAttestation(hostile, quorum.publicKey));
    expect(message).toMatch(/^[ -~]{200,400}$/);
  });

  test('is not seen in a document that has the same fields beside its own', () => {
    const attestation = attest('honest', 3);
    expect(verifyAttestation({ ...attestation, ...errorAnswer }, quorum.publicKey)).toEqual(
      attestation,
    );
  });
});
