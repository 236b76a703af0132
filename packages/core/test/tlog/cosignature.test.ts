import { ed25519 } from '@noble/curves/ed25519.js';
import { expect, test } from 'vitest';
import { TestLog, verifyCosignature } from '../../../../test/support/tlog.js';
import { toHex } from '../../src/bytes.js';
import {
  cosignatureLineOf,
  cosignedMessageOf,
  cosignerVkeyOf,
  isCosignerName,
} from '../../src/log-kinds/tlog/index.js';
import { textOf } from './support.js';

const secret = new Uint8Array(32).fill(1);
const cosigner = { name: 'témoin.example/1', publicKey: toHex(ed25519.getPublicKey(secret)) };
const log = new TestLog('example.org/log').append(3);

test.each([1, 1_800_000_000, 2 ** 32 + 5])(
  'a cosignature made at %i verifies under the verifier key, and covers extension lines',
  (seconds) => {
    const text = textOf(log.note(3, ['more']));
    const signature = toHex(ed25519.sign(cosignedMessageOf(text, seconds), secret));
    const [vkey, line] = [
      cosignerVkeyOf(cosigner),
      cosignatureLineOf(cosigner, seconds, signature),
    ];
    expect(line).toMatch(/^[^\n]+\n$/);
    expect(verifyCosignature(vkey, text, line)).toBe(seconds);
    expect(verifyCosignature(vkey, log.note(), line)).toBeUndefined();
  },
);

test("a cosigner's name has 1 to 255 bytes, and no space, plus or control character", () => {
  const good = ['a', cosigner.name, `${'é'.repeat(127)}a`];
  const bad = ['', 'é'.repeat(128), 'a b', 'a\u3000b', 'a+b', 'a\n', 'a\0', 'a\x7f', 'a\ud800'];
  expect([...good, ...bad].filter(isCosignerName)).toEqual(good);
});
