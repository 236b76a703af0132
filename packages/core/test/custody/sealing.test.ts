import { Chacha20Poly1305 } from '@hpke/chacha20poly1305';
import { CipherSuite, DhkemX25519HkdfSha256, HkdfSha256 } from '@hpke/core';
import { expect, test } from 'vitest';
import { seededRandom } from '../../../../test/support/logs.js';
import { fromHex, toHex } from '../../src/bytes.js';
import {
  isSealingKey,
  seal,
  sealingKeyOf,
  unseal,
  unsealAsSender,
} from '../../src/custody/sealing.js';

const random = seededRandom('sealing');
const [secret, ephemeral, info, plaintext] = [random(32), random(32), random(40), random(33)];
const key = sealingKeyOf(secret);
const parcel = seal(plaintext, key, info, ephemeral);

test('agrees with an independent HPKE library in both directions', async () => {
  const suite = new CipherSuite({
    kem: new DhkemX25519HkdfSha256(),
    kdf: new HkdfSha256(),
    aead: new Chacha20Poly1305(),
  });
  const recipientKey = await suite.kem.deserializePrivateKey(secret);
  const bytes = fromHex(parcel);
  const opened = await suite.open({ recipientKey, enc: bytes.slice(0, 32), info }, bytes.slice(32));
  expect(new Uint8Array(opened)).toEqual(plaintext);

  const recipientPublicKey = await suite.kem.deserializePublicKey(fromHex(key));
  const { enc, ct } = await suite.seal({ recipientPublicKey, info }, plaintext);
  expect(unseal(toHex(new Uint8Array(enc)) + toHex(new Uint8Array(ct)), secret, info)).toEqual(
    plaintext,
  );
});

test('opens for nobody else, in no other context, and not once altered', () => {
  expect(unseal(parcel, random(32), info)).toBeUndefined();
  expect(unseal(parcel, secret, random(40))).toBeUndefined();
  expect(unseal(parcel.slice(0, -2), secret, info)).toBeUndefined();
  expect(unseal('', secret, info)).toBeUndefined();
});

test('the sender can show its content with the ephemeral key, and with no other', () => {
  expect(unsealAsSender(parcel, key, info, ephemeral)).toEqual(plaintext);
  expect(unsealAsSender(parcel, key, info, random(32))).toBeUndefined();
});

test('a key of small order is no sealing key', () => {
  expect([key, '00'.repeat(32), `01${'00'.repeat(31)}`].map(isSealingKey)).toEqual([
    true,
    false,
    false,
  ]);
});
