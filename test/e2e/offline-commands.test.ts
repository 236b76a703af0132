import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ed25519 } from '@noble/curves/ed25519.js';
import { attestationOf, encodeEpochStatement, toHex } from '@quorate/core';
import { describe, expect, test } from 'vitest';
import { failureOf, quorate, quorateJson, quorateProcess, scratchDir } from '../support/cli.js';
import { akdFixtures, TestLog, writeBlob } from '../support/logs.js';

describe('proof verify', () => {
  const cases = join(akdFixtures, 'experimental', 'cases');
  const index = JSON.parse(readFileSync(join(cases, 'index.json'), 'utf8'));
  const judge = (name, ...flags) => {
    const { file, epoch, previous, current } = index.find(({ file }) => file === `${name}.bin`);
    const step = [
      '--epoch',
      `${epoch}`,
      '--previous',
      `0x${previous.toUpperCase()}`,
      '--current',
      ` ${current}\r`,
    ];
    return quorateProcess(['proof', 'verify', join(cases, file), ...step, ...flags]);
  };

  test('takes the step from flags as people paste them', async () => {
    expect((await judge('shuffled', '--configuration', 'experimental')).status).toBe(0);
    const replaced = await judge('subtree-replaced', '--configuration', 'experimental');
    expect(failureOf(replaced)).toEqual({ status: 1, code: 'proof-labels-overlap' });
  });

  test('depends on the domain label', async () => {
    const result = await judge(
      'honest',
      '--configuration',
      'experimental',
      '--domain-label',
      'Other',
    );
    expect(failureOf(result)).toEqual({ status: 1, code: 'proof-previous-mismatch' });
  });

  test('takes the step from the path', async () => {
    const path = writeBlob(scratchDir(), new TestLog('path').next(5));
    const result = await quorateJson(['proof', 'verify', path]);
    expect(result).toMatchObject({ valid: true, epoch: 1, inserted: 5, unchanged: 0 });
  });

  test('tells wrong usage and a missing file from an invalid proof', async () => {
    const unnamed = await quorate(['proof', 'verify', join(cases, 'honest.bin')]);
    expect(failureOf(unnamed)).toEqual({ status: 2, code: 'usage' });
    const missing = await quorate(['proof', 'verify', join(cases, 'none.bin')]);
    expect(failureOf(missing)).toEqual({ status: 2, code: 'file-unreadable' });
  });
});

describe('verify', () => {
  const seed = new Uint8Array(32).fill(7);
  const key = toHex(ed25519.getPublicKey(seed));
  const statement = {
    ciphersuite: 1,
    namespace: 'log',
    timestamp: 1,
    epoch: 2,
    digest: 'ab'.repeat(32),
  };
  const attestation = attestationOf(
    statement,
    toHex(ed25519.sign(encodeEpochStatement(statement), seed)),
    key,
  );

  test('reads a file that PowerShell saved', async () => {
    const path = join(scratchDir(), 'attestation.json');
    const text = JSON.stringify(attestation, null, 2).replaceAll('\n', '\r\n');
    writeFileSync(path, Buffer.from(`\ufeff${text}\r\n`, 'utf16le'));
    const result = await quorateJson(['verify', path, '--key', `0x${key.toUpperCase()} `]);
    expect(result).toEqual({ valid: true, attestations: [attestation] });
  });

  test.each([
    [JSON.stringify({ ...attestation, epoch: 3 }), 1, 'signature-invalid'],
    ['[]', 1, 'attestation-malformed'],
    ['<html>', 2, 'file-unreadable'],
  ])('refuses %s', async (input, status, code) => {
    expect(failureOf(await quorateProcess(['verify', '-', '--key', key], { input }))).toEqual({
      status,
      code,
    });
  });
});

test('wrong usage exits with 2', async () => {
  const { status, stderr } = await quorateProcess(['status']);
  expect(status).toBe(2);
  expect(stderr).toContain('--admin');
});

describe('namespace add', () => {
  const key = ['--signing-key', '11'.repeat(32)];
  const coniks = ['--kind', 'coniks', ...key, '--first-str', 'missing.json'];

  test.each([
    ['--signing-key is not for a log of the kind akd', key],
    ['--first-str is not for a log of the kind akd', ['--first-str', 'missing.json']],
    ['--root is not for a log of the kind coniks', [...coniks, '--root', 'newest']],
    ['--configuration is not for', [...coniks, '--configuration', 'whatsapp_v1']],
    ['--domain-label is not for', [...coniks, '--domain-label', '']],
    ['is not an admin folder', ['--first-str', '']],
    ['--kind coniks needs --signing-key and --first-str', ['--kind', 'coniks', ...key]],
    // Any kind takes --yes, so this gets as far as the file.
    ['Cannot read missing.json', [...coniks, '--yes']],
  ])('says "%s"', async (message, flags) => {
    const { status, stderr } = await quorate(['namespace', 'add', 'log', '--admin', '.', ...flags]);
    expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringContaining(message) });
  });
});
