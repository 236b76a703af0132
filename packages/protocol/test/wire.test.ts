import { describe, expect, it } from 'vitest';
import { outcomeOf } from '../../core/test/akd/support.js';
import * as statements from '../src/ledger/statements.js';
import { publicationStatement } from '../src/log-kinds/epoch-request.js';
import { messageSchema } from '../src/schemas/messages.js';
import { decodeFrame, encodeFrame } from '../src/schemas/wire.js';
import { newestVersion } from '../src/versions.js';

describe('a frame', () => {
  const fetch = { type: 'fetch', height: 3 };
  const decode = (text) => decodeFrame(messageSchema, text);

  it('carries a message and the protocol version', () => {
    expect(encodeFrame(fetch)).toBe('{"version":2,"body":{"type":"fetch","height":3}}');
    expect(decode(encodeFrame(fetch))).toEqual(fetch);
  });

  it('from a newer version is refused as such, whatever its body', () => {
    const frame = JSON.stringify({ version: newestVersion + 1, body: { type: 'new' }, more: 1 });
    expect(outcomeOf(() => decode(frame))).toBe('version-unsupported');
  });

  it.each([
    ['no JSON', '{"version":'],
    ['no version', JSON.stringify({ body: fetch })],
    ['an unknown type', encodeFrame({ type: 'new' })],
    ['an unknown field', encodeFrame({ ...fetch, more: 1 })],
    ['a negative height', encodeFrame({ ...fetch, height: -1 })],
    ['a height past 2^53', encodeFrame({ ...fetch, height: 2 ** 53 })],
    ['no decisions', encodeFrame({ type: 'decided', decisions: [] })],
  ])('with %s is malformed', (_, frame) => {
    expect(outcomeOf(() => decode(frame))).toBe('message-malformed');
  });

  it.each([
    'secret',
    encodeFrame({ ...fetch, secret: 1 }),
    encodeFrame({ type: 'probe', probe: 'secret' }),
  ])('is never quoted in the error: %s', (frame) => {
    expect(() => decode(frame)).toThrow(/^(?!.*secret)/);
  });
});

// A change to any of these makes every stored ledger unreadable. It needs a new protocol version.
describe('the signed bytes', () => {
  const text = (bytes) => new TextDecoder().decode(bytes);
  const ballot = { round: 1, leader: 'a', attempt: 2 };
  const subject = { quorum: 'aa', height: 3, ballot, entryHash: 'bb' };
  const action = { type: 'namespace-update', name: 'log', revision: 0, disabled: true };
  const change = { quorum: 'aa', generation: 1, expiresAt: 2, nonce: 'cc', action };

  it('of each statement stay as they are', () => {
    const step = { epoch: 7, previous: 'bb', current: 'cc' };
    const signed = [
      statements.voteStatement(subject, 'cc'),
      statements.voteStatement(subject, null),
      statements.commitStatement(subject),
      statements.confirmationStatement('aa', 3, 'bb'),
      statements.accusationStatement('aa', 1, 'bb'),
      statements.changeStatement(change),
      publicationStatement('aa', 'log', step, { proofHash: 'dd', proofBytes: 9 }),
    ];
    expect(signed.map(text).join('\n')).toMatchInlineSnapshot(`
      "quorate/1/vote
      {"ballot":{"attempt":2,"leader":"a","round":1},"entryHash":"bb","height":3,"nonceCommitment":"cc","quorum":"aa"}
      quorate/1/vote
      {"ballot":{"attempt":2,"leader":"a","round":1},"entryHash":"bb","height":3,"nonceCommitment":null,"quorum":"aa"}
      quorate/1/commit
      {"ballot":{"attempt":2,"leader":"a","round":1},"entryHash":"bb","height":3,"quorum":"aa"}
      quorate/1/confirmation
      {"ceremony":3,"quorum":"aa","rosterHash":"bb"}
      quorate/1/accusation
      {"context":"aa","dealer":1,"parcel":"bb"}
      quorate/1/change
      {"action":{"disabled":true,"name":"log","revision":0,"type":"namespace-update"},"expiresAt":2,"generation":1,"nonce":"cc","quorum":"aa"}
      quorate/1/publication
      {"current":"cc","epoch":7,"namespace":"log","previous":"bb","proofBytes":9,"proofHash":"dd","quorum":"aa"}"
    `);
  });

  it('behind each identifier stay as they are', () => {
    const request = { type: 'abandon', ceremony: 3 };
    const roster = {
      generation: 0,
      members: [],
      admins: { keys: ['aa'], needed: 1 },
      scheme: 'shamir',
      key: null,
      absent: [],
    };
    expect({
      quorum: statements.quorumIdOf({ createdAt: 1, roster }),
      roster: statements.rosterHashOf(roster),
      entry: statements.entryHashOf({
        height: 4,
        parent: 'aa',
        timestamp: 5,
        proposer: 'a',
        request,
      }),
      change: statements.changeIdOf(change),
      request: statements.requestIdOf(request),
    }).toMatchInlineSnapshot(`
      {
        "change": "ea21b266faa0b741d5ed909850ff8a1d81b425dc5a3c9617ce911bd5b4215775",
        "entry": "f2ee131a34f39e50e7eef198ea050e8aba95c3c805b95b31de9ca663b91aa436",
        "quorum": "d706439b1550abef579b408d2c9291b6ee625498111e3a6463b7071342abdb92",
        "request": "ca6641fa1b3e02c49fd486ddad45bf0ad01a8bce847202c88fb76cf34f9aad5e",
        "roster": "c0f229b4fe661432f4ef6d2839cdb46e8494ea68def61188d1424808e00eed00",
      }
    `);
  });
});
