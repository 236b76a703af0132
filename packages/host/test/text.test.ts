import { readResponse } from '@quorate/core/coniks';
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

test.each([
  ['// secret\n{}', 'line 1, column 1', 'no comments'],
  ['\n\n{\r\n  "a": 1, /* secret */\r\n}', 'line 4, column 11', 'no comments'],
  ['{"a": 1 # secret\n}', 'line 1, column 9', 'no comments'],
  ['{\n"secret": 1,\n}', 'line 2, column 12', 'trailing comma'],
  ['["secret", ]', 'line 1, column 10', 'trailing comma'],
  ['{“secret”: 1}', 'line 1, column 2', 'curly quote'],
  ["{'secret': 1}", 'line 1, column 2', 'single quote'],
  ['{secret: 1}', 'line 1, column 2', 'name must be in double quotes'],
  ['{"a": secret}', 'line 1, column 7', 'without double quotes'],
  ['{"a":\u00a0"secret"}', 'line 1, column 6', 'invisible character'],
  ['{"a": "C:\\secret"}', 'line 1, column 10', 'backslash'],
  ['{"a": "secret\n}', 'line 1, column 14', 'not closed'],
  ['{"secret": True}', 'line 1, column 12', 'true, false and null'],
  ['{\n"a": 1\n"secret": 2}', 'line 3, column 1', 'comma or a closing bracket is missing'],
  ['{"a": 1, "a": 2, "secret', 'line 1, column 25', 'ends too early'],
  ['{}\n{"secret": 1}', 'line 2, column 1', 'more follows'],
  ['```json\n{"secret": 1}\n```', 'line 1, column 1', 'Markdown'],
  ['<!DOCTYPE html><title>secret</title>', 'line 1, column 1', 'HTML page'],
  ['<?xml version="1.0"?>\n<Error><Code>NoSuchKey</Code>secret', 'line 1, column 1', 'NoSuchKey'],
  ['HTTP/1.1 200 OK\r\n\r\n{"secret": 1}', 'line 1, column 1', 'HTTP headers'],
  ['secret', 'line 1, column 1', 'not valid JSON'],
])('says where and why %j is not JSON, and quotes none of it', (text, place, cause) => {
  const parse = () => parseJson(text, 'f');
  expect(parse).toThrow(`f is not valid JSON (${place})`);
  expect(parse).toThrow(cause);
  expect(parse).not.toThrow('secret');
});

test('names no place rather than a wrong one, for a fault far into a long text', () => {
  const long = `["${'a'.repeat(2 ** 20)}",]`;
  expect(() => parseJson(long, 'f')).toThrow(/^f is not valid JSON\.$/);
  expect(() => parseJson(`#${long}`, 'f')).toThrow('(line 1, column 1)');
});

test('a long value whose key is repeated is not walked again at each repeat', () => {
  // That would take many times the test's timeout.
  const text = `{"a":[${'0,'.repeat(250_000)}0]${',"a":{}'.repeat(70_000)}`;
  expect(() => parseJson(text, 'The body')).toThrow('ends too early');
});

test.each(['1000', '\\u0031000'])('the key "%s" costs no more memory than another', (key) => {
  const text = `[${`{"${key}":0},`.repeat(50_000)}`;
  const before = process.resourceUsage().maxRSS;
  expect(() => parseJson(text, 'The body')).toThrow(`column ${text.length + 1}`);
  expect(() => readResponse(`${text}0]`)).toThrow('named by a number');
  // In kB. Each such object would take 12.
  expect(process.resourceUsage().maxRSS - before).toBeLessThan(200_000);
});
