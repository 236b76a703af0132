import { Readable } from 'node:stream';
import { QuorateError } from '@quorate/core';
import { expect, test } from 'vitest';
import { agreedAmong } from '../src/quorum/agreement.js';
import { readWitness, witnessRows } from '../src/quorum/witness.js';
import { quoted } from '../src/terminal/output.js';

const summary = { name: 'witness.example.org', vkey: 'a key', revision: 2, logs: 3 };
const serving = (json) => ({
  name: 'a member',
  open: async () => json && Readable.from([Buffer.from(JSON.stringify(json))]),
});
const down = { open: () => Promise.reject(new QuorateError('unreachable', 'It is down.')) };
const silent = { open: () => new Promise(() => undefined) };
const agreed = (...members) => agreedAmong(members, 'the witness', readWitness);

test('an answer counts once f+1 members give it, whatever the others do', async () => {
  const [honest, liar] = [serving(summary), serving({ ...summary, revision: 9 })];
  expect(await agreed(liar, silent, honest, honest)).toEqual(summary);
  expect(await agreed(liar, liar, down, silent, honest, honest, honest)).toEqual(summary);
  expect(await agreed(liar, down, serving(), serving())).toBeUndefined();
  await expect(agreed(liar, down, honest, serving())).rejects.toMatchObject({
    code: 'no-quorum',
    message: expect.stringMatching(/^No 2 members .* --via\. It is down\.$/),
  });
});

test('a name that could pass for a key, and long junk, are refused', async () => {
  for (const name of ['a+0bc70cea+BOjC', 'a https://witness.example.org #', '']) {
    await expect(readWitness(serving({ ...summary, name }))).rejects.toThrow('no witness can have');
  }
  await expect(readWitness(serving(Array(50_000).fill({})))).rejects.toThrow('holds over');
});

test('characters that show as nothing are spelled out', () => {
  expect(quoted('log\ufe0f\u034f\u3164')).toBe('"log\\u{fe0f}\\u{34f}\\u{3164}"');
  expect(witnessRows({ ...summary, name: 'a\u3164' })[0][1]).toBe('a\\u{3164}, with 3 logs');
});
