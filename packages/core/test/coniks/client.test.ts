// What the client does beyond the verdicts of the vectors.
import { ed25519 } from '@noble/curves/ed25519.js';
import { describe, expect, test } from 'vitest';
import { concatBytes, toBase64, toHex } from '../../src/bytes.js';
import { heldStrsMax, newestOf } from '../../src/log-kinds/coniks/client/history.js';
import { ConiksClient, type ConiksRequest } from '../../src/log-kinds/coniks/client/index.js';
import { readPath } from '../../src/log-kinds/coniks/client/path.js';
import { readStrs } from '../../src/log-kinds/coniks/messages.js';
import { hash, readStr, signedBytesOf } from '../../src/log-kinds/coniks/str.js';
import {
  attest,
  clientAt,
  fixture,
  fromBase64,
  quorum,
  refusalOf,
  signingKey,
  user7Key,
} from './client-support.js';

const key = fromBase64(user7Key);
const proof = (name: string): string => fixture(`proof/${name}.json`);
const bodyOf = (text: string) => JSON.parse(text).DirectoryResponse;
const responseOf = (body: object, status = 100): string =>
  JSON.stringify({ Error: status, DirectoryResponse: body });
const range = (branch: string, from: number, to: number): string =>
  responseOf({ STR: bodyOf(fixture(`history/${branch}.json`)).STR.slice(from, to + 1) });
const lookup: ConiksRequest = { type: 'lookup', name: 'user7' };
const registration: ConiksRequest = { ...lookup, type: 'registration' };
const monitoring: ConiksRequest = { ...lookup, type: 'monitoring' };

function promisedClient(): ConiksClient {
  const client = clientAt(3);
  client.verify(registration, proof('register'));
  return client;
}

describe('a promise', () => {
  test('is open until a later epoch holds the key, and is then forgotten', () => {
    const client = clientAt(3);
    expect(client.verify(registration, proof('register'))).toEqual({
      bindings: [{ epoch: 3, status: 'promised', key }],
      promise: 'open',
    });
    expect(client.verify(lookup, proof('lookup-kept'))).toEqual({
      bindings: [{ epoch: 4, status: 'included', key }],
      promise: 'kept',
    });
    expect(client.verify(lookup, proof('lookup-kept')).promise).toBe('none');
  });

  test('is not broken by absence in the epochs before it was due', () => {
    const { bindings, promise } = promisedClient().verify(monitoring, proof('monitoring-across'));
    const statuses = [...Array(4).fill('absent'), 'included', 'included'];
    expect([bindings.map(({ status }) => status), promise]).toEqual([statuses, 'kept']);
  });

  test('when broken, yields the signed promise and the response that breaks it', () => {
    const breach = proof('monitoring-other-key');
    const { code, epoch, statements } = refusalOf(() =>
      promisedClient().verify(monitoring, breach),
    );
    const { STR, TB } = bodyOf(proof('register'));
    expect([code, epoch]).toEqual(['promise-broken', 4]);
    expect([JSON.parse(statements[0]), statements[1]]).toEqual([{ STR: STR[0], TB }, breach]);
  });
});

describe('a true response', () => {
  test('is refused as a lookup once a later epoch is known, but not as a past one', () => {
    const client = clientAt(3);
    client.compareWithRange(range('honest', 3, 9));
    expect(refusalOf(() => client.verify(lookup, proof('lookup-kept'))).code).toBe('root-rollback');
    expect(refusalOf(() => client.verify(lookup, proof('lookup-omitted'))).code).toBe('fork');
    const past = client.verify({ ...lookup, type: 'past-lookup' }, proof('lookup-in-epoch'));
    expect([past.bindings, client.epoch]).toEqual([[{ epoch: 4, status: 'included', key }], 9]);
  });

  test.each([
    [{ epoch: 3 }, 'message-malformed'],
    [{ endEpoch: 10 }, 'message-malformed'],
    [{ endEpoch: 12 }, 'message-malformed'],
    [{ name: 'user8' }, 'vrf-invalid'],
    [{ name: '\ud800' }, 'usage'],
    [{ type: 'lookup' }, 'message-malformed'],
    [{ type: 'lookup', epoch: 4 }, 'usage'],
  ])('is refused for another request: %j', (difference, code) => {
    const client = ConiksClient.start(signingKey, range('honest', 11, 12));
    const request = { ...monitoring, ...difference };
    expect(refusalOf(() => client.verify(request, proof('monitoring'))).code).toBe(code);
  });

  test.each(['VrfProof', 'LookupIndex'])('needs the right %s in every epoch', (field) => {
    const body = bodyOf(proof('monitoring'));
    body.AP[1][field] = bodyOf(proof('absence-leaf')).AP[0][field];
    // Or it would be refused for revealing another name's key.
    body.AP[1].Leaf.Index = body.AP[1].LookupIndex;
    const { code, message } = refusalOf(() => clientAt(3).verify(monitoring, responseOf(body)));
    expect([code, message]).toEqual(['vrf-invalid', expect.stringContaining('epoch 5')]);
  });

  test('may end early, at the latest epoch', () => {
    const request = { ...monitoring, epoch: 4, endEpoch: 99 };
    expect(clientAt(3).verify(request, proof('monitoring')).bindings).toHaveLength(8);
  });

  test('is refused after missed epochs, until the client has caught up', () => {
    const client = clientAt(3);
    expect(refusalOf(() => client.verify(lookup, proof('inclusion'))).code).toBe('epoch-gap');
    expect(client.compareWithRange(range('honest', 4, 18))).toEqual({ epoch: 18, lagEpochs: 0 });
    expect(client.verify(lookup, proof('inclusion')).bindings[0].epoch).toBe(19);
  });
});

describe('a directory that signs anything', () => {
  const seed = new Uint8Array(32).fill(3);
  const sign = (bytes: Uint8Array): string => toBase64(ed25519.sign(bytes, seed));
  const signed = (str) => ({ ...str, Signature: sign(signedBytesOf(readStr(str, 'STR'))) });
  const start = (str): ConiksClient =>
    ConiksClient.start(toHex(ed25519.getPublicKey(seed)), JSON.stringify(str));
  const absence = bodyOf(proof('register'));

  test('cannot promise one name two keys', () => {
    const [str, { Index }] = [signed(absence.STR[0]), absence.TB];
    const promising = (Value: string): string => {
      const Signature = sign(concatBytes(...[str.Signature, Index, Value].map(fromBase64)));
      return responseOf({ AP: absence.AP, STR: [str], TB: { Index, Value, Signature } });
    };
    const client = start(str);
    client.verify(registration, promising(user7Key));
    expect(refusalOf(() => client.verify(lookup, promising('AAAA'))).code).toBe('promise-invalid');
  });

  test('cannot drop a monitored name', () => {
    const inclusion = bodyOf(proof('lookup-kept'));
    const first = signed(inclusion.STR[0]);
    const PreviousSTRHash = toBase64(hash(fromBase64(first.Signature)));
    const next = signed({ ...absence.STR[0], Epoch: 5, PreviousEpoch: 4, PreviousSTRHash });
    const response = responseOf({ AP: [...inclusion.AP, ...absence.AP], STR: [first, next] });
    const { code, message } = refusalOf(() =>
      start(first).verify({ ...monitoring, key }, response),
    );
    expect([code, message]).toEqual(['key-unexpected', expect.stringContaining('epoch 5')]);
  });

  test('cannot pass an interior node off as an empty branch', () => {
    const [path] = bodyOf(proof('absence-empty')).AP;
    const emptyAt = (Level: number) => ({
      ...path,
      PrunedTree: Array(Level).fill(path.PrunedTree[0]),
      Leaf: { ...path.Leaf, Level, Index: toBase64(new Uint8Array(Math.ceil(Level / 8))) },
    });
    expect(readPath(emptyAt(208), 0).leaf.kind).toBe('empty');
    expect(refusalOf(() => readPath(emptyAt(209), 0)).message).toContain('interior node');
  });
});

describe("an auditor's range", () => {
  test('shows a fork at the first epoch that differs, with both STRs', () => {
    const client = ConiksClient.start(signingKey, range('honest', 0, 19));
    const [honest, forked] = ['honest', 'fork'].map((name) => bodyOf(range(name, 0, 19)).STR);
    const first = honest.findIndex((str, at) => str.Signature !== forked[at].Signature);
    const { code, epoch, statements } = refusalOf(() =>
      client.compareWithRange(range('fork', 0, 19)),
    );
    expect([code, epoch]).toEqual(['fork', first]);
    expect(statements.map((text) => JSON.parse(text))).toEqual([honest[first], forked[first]]);
  });

  test.each([
    ['honest', 17, 18, 'root-stale'],
    ['honest', 16, 17, 'epoch-before-root'],
    ['fork', 17, 18, 'link-broken'],
  ])('%s from %i to %i does not confirm epoch 19: %s', (branch, from, to, code) => {
    expect(refusalOf(() => clientAt(19).compareWithRange(range(branch, from, to))).code).toBe(code);
  });

  test('must link to the newest STR', () => {
    const client = ConiksClient.start(signingKey, range('honest', 17, 17));
    expect(refusalOf(() => client.compareWithRange(range('fork', 18, 19))).code).toBe(
      'link-broken',
    );
  });
});

describe("the quorum's attestation", () => {
  const client = ConiksClient.start(signingKey, range('honest', 16, 18));

  test('confirms the newest epoch, or an older one within the lag allowed', () => {
    const agreed = client.compareWithAttestation(attest('honest', 18), quorum);
    expect(agreed).toEqual({ epoch: 18, lagEpochs: 0 });
    const lagging = { ...quorum, lagEpochsMax: 2 };
    const older = client.compareWithAttestation(attest('honest', 16), lagging);
    expect(older).toEqual({ epoch: 16, lagEpochs: 2 });
  });

  test.each([
    ['fork', attest('fork', 18)],
    ['fork', attest('fork', 16)],
    ['root-stale', attest('honest', 17)],
    ['epoch-gap', attest('honest', 19)],
    ['epoch-before-root', attest('honest', 15)],
    ['namespace-unknown', attest('honest', 18, 'other')],
    ['signature-invalid', { ...attest('fork', 18), digest: attest('honest', 18).digest }],
  ])('is otherwise refused (%#): %s', (code, attestation) => {
    expect(refusalOf(() => client.compareWithAttestation(attestation, quorum)).code).toBe(code);
  });
});

describe('the state', () => {
  const state = promisedClient().toJSON();
  const [promise] = state.promises;

  test.each([
    ['version-unsupported', { version: 2 }],
    ['message-malformed', { format: 'other' }],
    ['message-malformed', { strs: [] }],
    ['message-malformed', { strs: ['xyz'] }],
    ['epoch-gap', { strs: [...state.strs, ...clientAt(19).toJSON().strs] }],
    ['signature-invalid', { signingKey: quorum.publicKey, promises: [] }],
    ['signature-invalid', { promises: [{ ...promise, tb: { ...promise.tb, Value: 'AAAA' } }] }],
  ])('is refused if newer or damaged (%#): %s', (code, change) => {
    expect(refusalOf(() => ConiksClient.fromJSON({ ...state, ...change })).code).toBe(code);
  });

  test('starts only from a signed STR and a key that not everyone can sign for', () => {
    const altered = fixture('str/epoch-0-altered.json');
    expect(refusalOf(() => ConiksClient.start(signingKey, altered)).code).toBe('signature-invalid');
    expect(refusalOf(() => ConiksClient.start('00'.repeat(32), altered)).code).toBe('usage');
  });

  test('drops the oldest STRs once it is full', () => {
    const [str] = readStrs(fixture('str/epoch-0.json'));
    const held = newestOf(
      Array.from({ length: heldStrsMax + 2 }, (_, epoch) => ({ ...str, epoch })),
    );
    expect([held[0].epoch, held.length]).toEqual([2, heldStrsMax]);
  });
});
