import { expect, test } from 'vitest';
import { decodeText, parseJson } from '../src/files/text.js';

const text = '{"name":"é"}\r\n';

test.each([
  ['UTF-8', Buffer.from(text)],
  ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
  ['UTF-16LE with a mark', Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['UTF-16LE', Buffer.from(text, 'utf16le')],
  ['UTF-16BE with a mark', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ['UTF-16BE', Buffer.from(text, 'utf16le').swap16()],
])('reads %s', (_encoding, bytes) => {
  expect(parseJson(decodeText(bytes, 'file'), 'file')).toEqual({ name: 'é' });
});

test('does not guess at a code page', () => {
  expect(() => decodeText(Buffer.from(text, 'latin1'), 'card.json')).toThrow(
    'card.json is not UTF-8',
  );
});

test('names the line of a syntax error, and quotes nothing from the file', () => {
  expect(() => parseJson('{\n"a": 1\n"secret": 2}', 'f')).toThrow(
    /^f is not valid JSON \(line 3\)\.$/,
  );
  expect(() => parseJson('secret', 'f')).toThrow(/^f is not valid JSON\.$/);
});
