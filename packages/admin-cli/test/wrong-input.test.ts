import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { failureOf, quorate, quorateProcess, scratchDir } from '../../../test/support/cli.js';

const key = ['--key', '11'.repeat(32)];
const notFound = { code: 'not-found', message: 'There is no such document.' };

function fileWith(content) {
  const path = join(scratchDir(), 'input.json');
  writeFileSync(path, typeof content === 'string' ? content : JSON.stringify(content));
  return path;
}

/** Checks the form that every failure has, on both streams. */
async function expectFailure(args, status, code, words) {
  const result = await quorate([...args, '--json']);
  expect(failureOf(result)).toEqual({ status, code });
  expect(result.stderr).toContain(words);
  expect(JSON.parse(result.stdout).error.code).toBe(code);
}

describe('a slip on the command line', () => {
  test.each([
    [['verfy'], `Unknown command 'verfy'. Did you mean verify? See "quorate --help".`],
    [['namespace', 'ad'], 'Did you mean add? See "quorate namespace --help".'],
    [['verify', 'f', ...key, '--inf', 'g'], "Unknown option '--inf'. Did you mean --info?"],
    [['verify', 'f', '--kye=1'], "Unknown option '--kye', and required option '--key <hex>'"],
    [['verify', 'f'], "Required option '--key <hex>' not specified."],
    [['verify', ...key], "Missing required argument 'file'."],
    [['verify', 'f', 'g', ...key], 'Too many arguments'],
    [['proof', 'verify', 'f', '--configuration', 'a\nb'], 'choices are whatsapp_v1, experimental.'],
  ])('%j is a usage error', (args, words) => expectFailure(args, 2, 'usage', words));

  test('a group lists its commands, and a bare command prints its help', async () => {
    const group = await quorate(['proof']);
    expect(failureOf(group)).toEqual({ status: 2, code: 'usage' });
    expect(group.stderr).toContain('commands: verify, lookup, history');
    expect(await quorate([])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^Usage: quorate/),
    });
    expect(await quorate(['proof', '--help'])).toMatchObject({ status: 0, stderr: '' });
  });
});

describe('another document than the expected one', () => {
  test('is named when it is piped in', async () => {
    const input = JSON.stringify(notFound);
    expect(await quorateProcess(['verify', '-', ...key], { input })).toMatchObject({
      status: 1,
      stderr:
        'error [attestation-malformed]: standard input is not an attestation: it is an error [not-found] that says "There is no such document.".\n',
    });
  });

  test.each([
    [{ error: { code: 'fork', message: '\x1b[2J' } }, 'an error [fork] that says " [2J"'],
    [{ keys: [] }, "a quorum's /info"],
    [{ audits: [], next: null }, 'its field "audits"'],
    [{ format: 'quorate-quorum', version: 1 }, 'the format "quorate-quorum"'],
  ])('%j is no attestation', (json, words) =>
    expectFailure(['verify', fileWith(json), ...key], 1, 'attestation-malformed', words),
  );

  test.each([
    ['\n', 'is empty'],
    ['<html><h1>502 Bad Gateway</h1></html>', 'an HTML page'],
    ['<Error><Code>AccessDenied</Code></Error>', "a bucket's error in XML, AccessDenied"],
  ])('%j is not even JSON', (text, words) =>
    expectFailure(['verify', fileWith(text), ...key], 2, 'file-unreadable', words),
  );

  const coniksInit = ['coniks', 'init', '--signing-key', '11'.repeat(32), '--state', 'unused'];
  test.each([
    ['--info', ['verify', fileWith({}), ...key, '--info'], 1, 'endorsement-invalid'],
    ['a quorum file', ['ledger', 'verify', '.', '--quorum'], 2, 'file-unreadable'],
    ['pins', ['directory', 'lookup', 'name', '--pins'], 2, 'file-unreadable'],
    ['an STR', coniksInit, 1, 'message-malformed'],
  ])('an error is named when it is given as %s', (_what, args, status, code) =>
    expectFailure([...args, fileWith(notFound)], status, code, 'it is an error [not-found]'),
  );

  test('a file of the right format is not taken for another, if its version is text', () => {
    const args = ['ledger', 'verify', '.', '--quorum'];
    const file = fileWith({ format: 'quorate-quorum', version: '1' });
    return expectFailure([...args, file], 2, 'file-unreadable', '"version" must be a whole number');
  });

  test('a CONIKS message that is not JSON has its place named', () =>
    expectFailure([...coniksInit, fileWith('{"a":1,}')], 1, 'message-malformed', 'column 7'));
});
