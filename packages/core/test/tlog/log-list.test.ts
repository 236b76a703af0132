import { expect, test } from 'vitest';
import { logListOf, TestLog } from '../../../../test/support/tlog.js';
import { parseLogList } from '../../src/log-kinds/tlog/index.js';
import { refusal } from './support.js';

const logs = [
  ...['ed25519', 'ecdsa', 'rfc6962', 'ml-dsa'].map((type) => new TestLog(`log/${type}`, { type })),
  new TestLog('go.sum database tree', { name: 'sum.golang.org' }),
];
const listed = logs.map(({ vkey, origin }) => ({ vkey, origin }));
const [first, second, third] = logs.map(({ vkey }) => `vkey ${vkey}`);
const rest = ['qpd 1', 'contact ops'];
/** The neutral point of Ed25519, with its right id. */
const weakKey = 'weak+8b94416d+AQEAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA';
const parse = (...lines) => parseLogList(['logs/v0', ...lines].join('\n'), 'list.txt');

test("a list gives keys of every type, and the origin is by default the key's name", () => {
  expect(parseLogList(logListOf(logs), 'list.txt')).toEqual(listed);
  expect(parse()).toEqual([]);
});

test('lines are trimmed, and empty ones and comments are skipped', () => {
  const lines = logListOf(logs).split('\n');
  const untidy = lines.map((line) => `# vkey old\r\n \t\r\n\t${line}  \r\n  #\r\n`).join('');
  expect(parseLogList(`\ufeff${untidy}`, 'list.txt')).toEqual(listed);
});

test('a # within a line is a part of it, and one key may serve two origins', () => {
  const parsed = parse(first, 'origin log #1', ...rest, first, 'qpd 2147483647', 'contact #ops');
  expect(parsed.map(({ origin }) => origin)).toEqual(['log #1', logs[0].origin]);
});

test.each(['', '# logs/v0', 'logs/v1', 'logs/v0 beta', '<!doctype html>', 'qpd 1\nlogs/v0'])(
  '%j is no list',
  (text) => {
    expect(() => parseLogList(text, 'list.txt')).toThrow(
      refusal('log-list-invalid', 'list.txt is not a list'),
    );
  },
);

test.each([
  ['no key', rest, 'line 2: This line must be "vkey"'],
  ['a key that is cut short', ['# a', '', first.slice(0, -4), ...rest], 'line 4: The verifier key'],
  ['a key that anyone can sign for', [`vkey ${weakKey}`, ...rest], 'not a usable'],
  ['a key that does not fit its origin', [third, 'origin other', ...rest], 'must be its name'],
  ['an empty origin', [first, 'origin', ...rest], 'line 3: This line must be "origin"'],
  ['a late origin', [first, 'qpd 1', 'origin a'], 'line 4: This line must be "contact"'],
  ['no rate', [first, 'contact ops'], 'line 3: This line must be "qpd"'],
  ['no contact', [first, 'qpd 1'], 'line 3: A "contact" line must follow'],
  ['an unknown line', [first, ...rest, 'url a'], 'line 5: This line must be "vkey"'],
  [
    'an origin twice',
    [first, ...rest, second, 'origin log/ed25519', ...rest],
    'line 5: An earlier',
  ],
  ...['0', '01', '-1', '1.5', '1 a day', '2147483648'].map((rate) => [
    `the rate ${rate}`,
    [first, `qpd ${rate}`, 'contact ops'],
    'line 3: The requests a day',
  ]),
])('a list with %s is refused', (_, lines, words) => {
  expect(() => parse(...lines)).toThrow(refusal('log-list-invalid', words));
});
