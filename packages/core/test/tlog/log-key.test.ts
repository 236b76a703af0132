import { createHash, generateKeyPairSync } from 'node:crypto';
import { p256 } from '@noble/curves/nist.js';
import { describe, expect, test } from 'vitest';
import { TestLog } from '../../../../test/support/tlog.js';
import { checkIsUsable, checkKeyFits, parseLogKey } from '../../src/log-kinds/tlog/index.js';
import { base64, junkLine, refusal, textOf, verified } from './support.js';

const origin = 'example.org/log';
const logOf = (type, options = {}) => new TestLog(origin, { type, ...options }).append(5);
const [ed25519, ecdsa, rfc6962, mlDsa] = ['ed25519', 'ecdsa', 'rfc6962', 'ml-dsa'].map((type) =>
  logOf(type),
);
const text = textOf(ed25519.note());
const invalidKey = (words) => refusal('log-key-invalid', words);
const forged = refusal('unauthorized', 'does not verify');
const unsigned = refusal('unauthorized', 'no signature by a key that is trusted');

/** `edit` gets the bytes that follow the key's id. */
function edited(line, edit) {
  const [dash, name, encoded] = line.split(' ');
  const bytes = Buffer.from(encoded, 'base64');
  const signature = edit(bytes.subarray(4));
  return `${dash} ${name} ${base64(Buffer.concat([bytes.subarray(0, 4), signature]))}\n`;
}

const flipAt = (index) => (bytes) => bytes.with(index, bytes.at(index) ^ 1);
const keyIn = ({ vkey }) => Buffer.from(vkey.split('+').slice(2).join('+'), 'base64').subarray(1);

/** With the id that a key of any type but 5 has. */
function vkeyOf(type, key, name = origin) {
  const typed = Buffer.concat([Buffer.of(type), key]);
  const identified = type === 2 ? key : Buffer.concat([Buffer.from(`${name}\n`), typed]);
  const id = createHash('sha256').update(identified).digest('hex').slice(0, 8);
  return `${name}+${id}+${base64(typed)}`;
}

describe.each([
  ['Ed25519', ed25519],
  ['ECDSA P-256', ecdsa],
  ['ECDSA P-384', logOf('ecdsa', { curve: 'P-384' })],
  ['ECDSA P-521', logOf('ecdsa', { curve: 'P-521' })],
  ['RFC 6962', rfc6962],
  ['ML-DSA-44', mlDsa],
])('a key for %s', (_, log) => {
  const line = log.sign(text);
  const note = `${text}\n${line}`;

  test('is read, and verifies its log', () => {
    const key = parseLogKey(log.vkey);
    expect(key).toMatchObject({ name: origin, id: log.vkey.split('+')[1], vkey: log.vkey });
    checkIsUsable(key);
    checkKeyFits(key, origin);
    expect(verified(note, log.vkey)).toBe(note);
  });

  test('is refused with another id', () => {
    const mistyped = log.vkey.replace(/\+\w{8}\+/, '+00000000+');
    expect(() => parseLogKey(mistyped)).toThrow(invalidKey('id does not match'));
  });

  // Each follows the honest note, whose verdict may be remembered.
  test('does not verify for another origin, size or root', () => {
    verified(note, log.vkey);
    const others = [`other/${text}`, text.replace('\n5\n', '\n6\n')];
    for (const other of [...others, text.replace(/\S+\n$/, `${base64(Buffer.alloc(32))}\n`)]) {
      expect(() => verified(`${other}\n${line}`, log.vkey)).toThrow(forged);
    }
  });

  test('does not verify a signature that was changed, cut or lengthened', () => {
    verified(note, log.vkey);
    const cuts = [1, 8, 11, -1].map((end) => (bytes) => bytes.subarray(0, end));
    const longer = (bytes) => Buffer.concat([bytes, Buffer.of(0)]);
    for (const edit of [flipAt(0), flipAt(-1), longer, ...cuts]) {
      expect(() => verified(`${text}\n${edited(line, edit)}`, log.vkey)).toThrow(forged);
    }
  });
});

describe('a verifier key', () => {
  const spkiOf = (type, options) =>
    generateKeyPairSync(type, options).publicKey.export({ format: 'der', type: 'spki' });

  test('is split at its first two plus signs only', () => {
    const key = Buffer.alloc(32, 0xfb);
    expect(base64(Buffer.concat([Buffer.of(1), key]))).toContain('+');
    expect(parseLogKey(vkeyOf(1, key)).key).toEqual(Uint8Array.from(key));
  });

  test.each([
    ['nothing', '', 'NAME+ID+KEY'],
    ['no name', vkeyOf(1, keyIn(ed25519), ''), 'NAME+ID+KEY'],
    ['a space in its name', vkeyOf(1, keyIn(ed25519), 'a b'), 'NAME+ID+KEY'],
    ['a control character in its name', vkeyOf(1, keyIn(ed25519), 'a\x9b'), 'NAME+ID+KEY'],
    ['no key', 'log+00000000+', 'NAME+ID+KEY'],
    ['a line break at its end', `${ed25519.vkey}\n`, 'NAME+ID+KEY'],
    ['no padding', ecdsa.vkey.replace(/=$/, ''), 'NAME+ID+KEY'],
    ['another name', `other.${ed25519.vkey}`, 'id does not match'],
    ["a cosigner's type", vkeyOf(4, keyIn(ed25519)), "a witness's key"],
    ...[0, 3, 7, 255].map((type) => [`type ${type}`, vkeyOf(type, keyIn(ed25519)), `is ${type},`]),
    ['a short Ed25519 key', vkeyOf(1, Buffer.alloc(31)), 'no Ed25519 key'],
    ['a short ML-DSA key', vkeyOf(6, keyIn(mlDsa).subarray(1)), 'no ML-DSA-44 key'],
    ['a byte after its DER', vkeyOf(2, Buffer.concat([keyIn(ecdsa), Buffer.of(0)])), 'no ECDSA'],
    ['another curve', vkeyOf(2, spkiOf('ec', { namedCurve: 'secp256k1' })), 'no ECDSA key'],
    ['Ed25519 as type 5', vkeyOf(5, spkiOf('ed25519')), 'no RFC 6962 key'],
  ])('is refused with %s', (_, vkey, words) => {
    expect(() => parseLogKey(vkey)).toThrow(invalidKey(words));
  });

  test('is refused, and not repeated, if it is the private key', () => {
    expect(() => parseLogKey(`PRIVATE+KEY+${ed25519.vkey}`)).toThrow(
      /^The verifier key is refused: this is the private key\.$/,
    );
  });

  test.each([
    ['the neutral point, for which anyone can sign', vkeyOf(1, Buffer.alloc(32).fill(1, 0, 1))],
    ['no point of Ed25519', vkeyOf(1, Buffer.alloc(32).fill(2, 0, 1))],
    ['no point of P-256', vkeyOf(2, flipAt(-1)(keyIn(ecdsa)))],
  ])('is not usable if it is %s', (_, vkey) => {
    const key = parseLogKey(vkey);
    expect(() => checkIsUsable(key)).toThrow(invalidKey('not a usable'));
  });

  test.each(['ed25519', 'ecdsa', 'ml-dsa'])('for %s need not be named as the origin', (type) => {
    const log = new TestLog('go.sum database tree', { type, name: 'sum.golang.org' });
    const note = log.note();
    checkKeyFits(parseLogKey(log.vkey), log.origin);
    expect(verified(note, log.vkey)).toBe(note);
  });

  test('for RFC 6962 must be named as the origin', () => {
    const key = parseLogKey(rfc6962.vkey);
    expect(() => checkKeyFits(key, 'other')).toThrow(invalidKey('must be its name'));
  });

  test('for ML-DSA takes a name and an origin of at most 255 bytes', () => {
    const [fits, long] = [`${'é'.repeat(127)}a`, 'é'.repeat(128)];
    const named = (name) => parseLogKey(vkeyOf(6, keyIn(mlDsa), name));
    checkKeyFits(named(fits), fits);
    expect(() => checkKeyFits(named(fits), long)).toThrow(invalidKey('255 bytes'));
    expect(() => checkKeyFits(named(long), fits)).toThrow(invalidKey('255 bytes'));
  });
});

describe('the lines of a note', () => {
  const line = ed25519.sign(text);
  const broken = edited(line, flipAt(0));
  const noteWith = (...lines) => `${text}\n${lines.join('')}`;

  test('belong to a key only if both name and id match, and the others are dropped', () => {
    const strangers = [
      junkLine(origin),
      broken.replace(origin, 'other'),
      junkLine('short', 5),
      junkLine('long', 5000),
    ];
    expect(verified(noteWith(...strangers, line, ...strangers), ed25519.vkey)).toBe(noteWith(line));
    expect(() => verified(noteWith(...strangers), ed25519.vkey)).toThrow(unsigned);
    expect(() => verified(noteWith(line.replace(origin, 'other')), ed25519.vkey)).toThrow(unsigned);
    expect(() => verified(noteWith(line))).toThrow(unsigned);
  });

  test('need one trusted key, and are kept in one order however they came', () => {
    const [second, keys] = [ecdsa.sign(text), [ed25519.vkey, ecdsa.vkey]];
    expect(verified(noteWith(second), ...keys)).toBe(noteWith(second));
    expect(verified(noteWith(second, line), ...keys)).toBe(noteWith(line, second));
  });

  test('are all refused if one by a trusted key fails', () => {
    const note = noteWith(ecdsa.sign(text), broken);
    expect(() => verified(note, ecdsa.vkey, ed25519.vkey)).toThrow(forged);
  });

  test('count once for each key, and the first counts', () => {
    expect(verified(noteWith(line, broken), ed25519.vkey)).toBe(noteWith(line));
    expect(() => verified(noteWith(broken, line), ed25519.vkey)).toThrow(forged);
  });

  test('may have either of the two forms of an ECDSA signature', () => {
    const mirrored = (der) => {
      const { r, s } = p256.Signature.fromBytes(der, 'der');
      return new p256.Signature(r, p256.Point.Fn.neg(s)).toBytes('der');
    };
    const first = ecdsa.sign(text);
    for (const note of [noteWith(first), noteWith(edited(first, mirrored))]) {
      expect(verified(note, ecdsa.vkey)).toBe(note);
    }
  });

  test.each([
    ['time', 7],
    ['hash algorithm', 8],
    ['signature algorithm', 9],
    ['length', 10],
    ['length', 11],
  ])('of RFC 6962 fail with another %s', (_, index) => {
    const note = noteWith(edited(rfc6962.sign(text), flipAt(index)));
    expect(() => verified(note, rfc6962.vkey)).toThrow(forged);
  });
});

describe('extension lines', () => {
  const extended = `${text}Timestamp: 1\n`;
  const signedBy = (...logs) => `${extended}\n${logs.map((log) => log.sign(extended)).join('')}`;
  const check = (note, logs) => verified(note, ...logs.map(({ vkey }) => vkey));

  test('are kept if a key signed them', () => {
    for (const logs of [[ed25519], [ecdsa], [ed25519, mlDsa]]) {
      const note = signedBy(...logs);
      expect(check(note, logs)).toBe(note);
    }
  });

  test('cannot be added to a signed text', () => {
    for (const log of [ed25519, ecdsa]) {
      expect(() => check(`${extended}\n${log.sign(text)}`, [log])).toThrow(forged);
    }
  });

  test('are refused under ML-DSA alone, and always beside an RFC 6962 head', () => {
    const uncovered = refusal('checkpoint-malformed', 'extension lines');
    for (const logs of [[mlDsa], [rfc6962], [ed25519, rfc6962]]) {
      expect(() => check(signedBy(...logs), [...new Set([ed25519, ...logs])])).toThrow(uncovered);
    }
  });
});
