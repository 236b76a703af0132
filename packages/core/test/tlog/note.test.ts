import { describe, expect, test } from 'vitest';
import { TestLog } from '../../../../test/support/tlog.js';
import {
  originHashOf,
  parseAddCheckpoint,
  parseCheckpoint,
} from '../../src/log-kinds/tlog/index.js';
import { base64, junkLine, refusal, textOf } from './support.js';

const log = new TestLog('example.org/log').append(7);
const text = textOf(log.note());
const line = log.sign(text);
const hash = base64(Buffer.alloc(32, 0xfb));
/** It decodes to the same bytes, but the spare bits of its last digit are set. */
const sloppyHash = hash.replace(/s=$/, 't=');
const malformed = (words) => refusal('checkpoint-malformed', words);
const noteOf = (...lines) => `${lines.join('\n')}\n\n${line}`;

describe('a checkpoint', () => {
  test('gives its origin, size, root, text and signature lines', () => {
    const signed = Buffer.from(line.split(' ')[2], 'base64');
    const keyId = signed.toString('hex', 0, 4);
    expect(parseCheckpoint(log.note())).toEqual({
      origin: log.origin,
      size: 7n,
      root: log.rootAt(7),
      text,
      hasExtensions: false,
      lines: [{ name: log.origin, keyId, signature: Uint8Array.from(signed.subarray(4)), line }],
    });
  });

  test('keeps extension lines in its text, even one that looks like a signature', () => {
    const note = log.note(7, ['Timestamp: 1', line.trimEnd()]);
    const checkpoint = parseCheckpoint(note);
    expect(checkpoint).toMatchObject({ text: textOf(note), hasExtensions: true });
    expect(checkpoint.lines).toHaveLength(1);
  });

  test.each(['go.sum database tree', ' a+b ', '\ufeffjournal 日本 🌳', 'old 0', '\x7f'])(
    'may have the origin %j',
    (origin) => {
      const other = new TestLog(origin, { name: 'key' });
      expect(parseAddCheckpoint(Buffer.from(other.request(0))).checkpoint.origin).toBe(origin);
      expect(originHashOf(origin)).toBe(other.originHash);
    },
  );

  test.each([0n, 2n ** 53n + 1n, 2n ** 64n - 1n])('may have the size %s', (size) => {
    expect(parseCheckpoint(noteOf('log', size, hash)).size).toBe(size);
  });

  test.each(['', '07', '00', '+7', '-7', '7 ', ' 7', '7.0', '1e3', '0x7', '٧', `${2n ** 64n}`])(
    'may not have the size %j',
    (size) => expect(() => parseCheckpoint(noteOf('log', size, hash))).toThrow(malformed('size')),
  );

  test.each([
    ['31 bytes', base64(Buffer.alloc(31))],
    ['33 bytes', base64(Buffer.alloc(33))],
    ['hex', log.rootAt(7)],
    ['no padding', hash.slice(0, -1)],
    ['more padding', `${hash}=`],
    ['spare bits set', sloppyHash],
    ['the alphabet for URLs', hash.replaceAll('+', '-').replaceAll('/', '_')],
    ['a space', `${hash} `],
  ])('may not have a root with %s', (_, root) => {
    expect(() => parseCheckpoint(noteOf('log', 7, root))).toThrow(malformed('third line'));
  });

  test.each([
    ['no origin', noteOf('', 7, hash), 'origin'],
    ['no root', noteOf('log', 7), 'third line'],
    ['an empty extension line', noteOf('log', 7, hash, '', 'more'), 'holds an empty line'],
    ['two empty lines', `${text}\n\n${line}`, 'holds an empty line'],
    ['no empty line', text + line, 'must follow'],
    ['no signature', `${text}\n`, 'must follow'],
    ['no final newline', log.note().trimEnd(), 'must follow'],
    ['an empty line at the end', `${log.note()}\n`, 'must follow'],
    ['nothing', '', 'must follow'],
    ['half a surrogate pair', noteOf('log\ud800', 7, hash), 'control character'],
  ])('may not have %s', (_, note, words) => {
    expect(() => parseCheckpoint(note)).toThrow(malformed(words));
  });

  test('holds no byte below 0x20 but the newline, in its text or after it', () => {
    const controls = Array.from({ length: 0x20 }, (_, code) => String.fromCharCode(code));
    for (const control of controls.filter((one) => one !== '\n')) {
      for (const note of [log.note(7, [`a${control}`]), log.note() + junkLine(`a${control}`)]) {
        expect(() => parseCheckpoint(note)).toThrow(malformed('control character'));
      }
    }
  });
});

describe('signature lines', () => {
  test.each([
    ['a hyphen', line.replace('—', '-')],
    ['an en dash', line.replace('—', '–')],
    ['no name', junkLine('')],
    ['a plus in the name', junkLine('a+b')],
    ['a space in the name', junkLine('a b')],
    ['a no-break space in the name', junkLine('a\u00a0b')],
    ['a line separator in the name', junkLine('a\u2028b')],
    ['only an id', junkLine('a', 4)],
    ['a space at the end', line.replace('\n', ' \n')],
    ['base64 that is not canonical', `— a ${sloppyHash}\n`],
  ])('one with %s spoils the note', (_, bad) => {
    expect(() => parseCheckpoint(log.note() + bad)).toThrow(malformed('signature line 2'));
  });

  test.each(['témoin.example/日本', '—', 'a\x7f', 'a\u200b'])('%j is a name', (name) => {
    expect(parseCheckpoint(log.note() + junkLine(name, 5)).lines[1].name).toBe(name);
  });

  test("16 of ML-DSA's size are read, and so are 100 but no more", () => {
    const withLines = (count, length) => `${text}\n${junkLine('a', length).repeat(count)}`;
    expect(parseCheckpoint(withLines(16, 4 + 8 + 2420)).lines).toHaveLength(16);
    expect(parseCheckpoint(withLines(100, 68)).lines).toHaveLength(100);
    expect(() => parseCheckpoint(withLines(101, 68))).toThrow(malformed('over 100'));
  });
});

describe('the body of add-checkpoint', () => {
  const parse = (body) => parseAddCheckpoint(Buffer.from(body));
  const withProof = (lines) => `old 1\n${lines}\n${log.note()}`;

  test.each([0, 3, 4, 7])('from size %i gives that size, the proof and the checkpoint', (size) => {
    expect(parse(log.request(size))).toEqual({
      oldSize: BigInt(size),
      proof: log.proof(size),
      checkpoint: parseCheckpoint(log.note()),
    });
  });

  test('keeps an old size above 2^53 exact', () => {
    expect(parse(`old 9007199254740993\n\n${log.note()}`).oldSize).toBe(2n ** 53n + 1n);
  });

  test.each([
    ...['', 'old', 'old ', 'old 09', 'old -1', 'old +1', 'old  1', 'old 1 ', 'old 1\r', 'Old 1'],
    ...['\ufeffold 1', '\nold 1', `old ${2n ** 64n}`],
  ])('may not start with %j', (first) => {
    expect(() => parse(`${first}\n\n${log.note()}`)).toThrow(malformed('"old SIZE"'));
  });

  test('has at most 63 proof lines', () => {
    expect(parse(withProof(`${hash}\n`.repeat(63))).proof).toHaveLength(63);
    expect(() => parse(withProof(`${hash}\n`.repeat(64)))).toThrow(malformed('over 63'));
  });

  test.each([sloppyHash, hash.slice(0, -1), base64(Buffer.alloc(31)), `${hash}\r`])(
    'may not have the proof line %j',
    (bad) => expect(() => parse(withProof(`${hash}\n${bad}\n`))).toThrow(malformed('line 2 of')),
  );

  test.each([[[0xff]], [[0xc0, 0x8a]], [[0xed, 0xa0, 0x80]], [[0xe2, 0x80]]])(
    'may not hold the bytes %j, which are not UTF-8',
    (bytes) => {
      const parts = ['old 0\n\n', bytes, log.note()].map((part) => Buffer.from(part));
      expect(() => parse(Buffer.concat(parts))).toThrow(malformed('UTF-8'));
    },
  );

  test('is refused when it is cut short anywhere, or lacks its empty line', () => {
    const body = Buffer.from(log.request(3));
    for (let length = 0; length < body.length; length++) {
      expect(() => parse(body.subarray(0, length))).toThrow(malformed(''));
    }
    expect(() => parse(`old 0\n${log.note()}`)).toThrow(malformed('line 1 of its proof'));
  });
});
