import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toHex } from '@quorate/core/bytes';
import { encodeHistoryProof, encodeLookupProof } from '@quorate/core/lookup';
import { expect, test } from 'vitest';
import { honestEpochs, ModelDirectory } from '../../packages/core/test/akd/model-directory.js';
import { failureOf, quorate, quorateJson, scratchDir } from '../support/cli.js';

const configuration = { name: 'experimental', domainLabel: 'Test' };
const directory = new ModelDirectory(configuration, honestEpochs('\x1b[2J', 'key'), 'zoë');
const { vrfKey, root } = directory.view;
const lookup = encodeLookupProof(directory.lookup(2));
const hex = toHex(lookup);

function argsFor(verb, content, ...flags) {
  const file = join(scratchDir(), 'proof');
  writeFileSync(file, content);
  const claim = `--name zoë --vrf-key ${toHex(vrfKey)} --epoch 2 --root ${toHex(root)}`;
  const hashing = ['--configuration', 'experimental', '--domain-label', 'Test'];
  return ['proof', verb, file, ...claim.split(' '), ...hashing, ...flags];
}

test.each([
  ['protobuf', lookup],
  ['upper-case hex with a mark and 0x', `\ufeff0x${hex.toUpperCase()}\r\n`],
  ['wrapped hex in UTF-16', Buffer.from(`\ufeff${hex.replace(/.{60}/g, '$&\r\n')}`, 'utf16le')],
  ['bytes that each start with 0x', hex.replace(/../g, '0x$& ')],
])('a lookup is read from %s', async (_, content) => {
  expect(await quorateJson(argsFor('lookup', content))).toEqual({
    valid: true,
    name: 'zoë',
    version: 2,
    epoch: 2,
    value: '6b6579',
    text: 'key',
  });
});

test('a history is listed, with control characters in hex', async () => {
  const { stdout } = await quorate(argsFor('history', encodeHistoryProof(directory.history(2))));
  expect(stdout.split('\n')).toEqual([
    'Valid: at epoch 2, "zoë" has had 2 versions. Newest first:',
    '  version 2, published at epoch 2: "key"',
    '  version 1, published at epoch 1: 1b5b324a',
    '',
  ]);
});

test('a partial, pruned history needs both flags', async () => {
  const history = directory.history(2, 2);
  const updates = [{ ...history.updates[0], value: new Uint8Array() }];
  const args = argsFor('history', encodeHistoryProof({ ...history, updates }));
  for (const flags of [['--allow-pruned'], ['--most-recent', '1']]) {
    expect(failureOf(await quorate([...args, ...flags]))).toEqual({
      status: 1,
      code: 'proof-invalid',
    });
  }
  expect(await quorateJson([...args, '--allow-pruned', '--most-recent', '1'])).toMatchObject({
    versions: [{ version: 2, pruned: true }],
  });
});

test.each([
  ['another name', argsFor('lookup', lookup, '--name', 'zoe'), 1, 'proof-invalid'],
  ['a lookup given as a history', argsFor('history', lookup), 1, 'proof-malformed'],
  ['half a byte', argsFor('lookup', hex.slice(1)), 1, 'proof-malformed'],
  ['prose', argsFor('lookup', 'Not found'), 1, 'proof-malformed'],
  ['an empty file', argsFor('lookup', ''), 1, 'proof-malformed'],
  ['a folder', argsFor('lookup', '').with(2, scratchDir()), 2, 'file-unreadable'],
])('%s is refused by name', async (_, args, status, code) => {
  expect(failureOf(await quorate(args))).toEqual({ status, code });
});
