import { reduceAnswer, verifyAnswer } from '@quorate/core/client';
import { expect, test } from 'vitest';
import { attestationOf, encodeEpochStatement } from '../../core/src/attestation.js';
import { endorsementStatement } from '../../core/src/endorsement.js';
import { digestOf, statement } from '../../core/src/signatures.js';
import { LocalDirectory, newSigner } from './local-directory.js';

test('a reduced answer keeps the key rotation and the commits that were checked', async () => {
  const local = await LocalDirectory.create();
  const [pinned, next, member] = [newSigner(), newSigner(), newSigner()];
  const pins = { ...local.pins, quorumKey: pinned.publicKey };
  const endorsement = pinned.sign(endorsementStatement(pinned.publicKey, next.publicKey, 5));
  const keys = [
    { public_key: pinned.publicKey, not_before: 0 },
    { public_key: next.publicKey, not_before: 5, endorsement },
  ];
  const { namespace, epoch, digest, timestamp } = (await local.sign(1)).attestation;
  const root = { ciphersuite: 1 as const, namespace, epoch, digest, timestamp };
  const attestation = attestationOf(root, next.sign(encodeEpochStatement(root)), next.publicKey);

  const members = [{ name: 'one', identityKey: member.publicKey }];
  const quorum = { id: '11'.repeat(32), genesis: { roster: { members } }, installs: [] };
  const request = { type: 'epoch', namespace, epoch, current: digest };
  const entry = { height: 1, timestamp, request };
  const signed = { quorum: quorum.id, height: 1, ballot: 0, entryHash: digestOf('entry', entry) };
  const commit = { member: 'one', signature: member.sign(statement('commit', signed)) };
  const decision = { entry, ballot: 0, commits: [commit] };

  const answer = { ...(await local.answer('a')), attestation, info: { keys }, decision };
  const padded = {
    ...answer,
    info: { keys: keys.map((key) => ({ ...key, junk: 1 })) },
    decision: { ...decision, junk: 1, commits: [{ ...commit, junk: 1 }] },
  };
  const proven = verifyAnswer(pins, 'a', padded, { quorum });
  expect(reduceAnswer(proven, padded, { quorum })).toEqual(answer);
});
