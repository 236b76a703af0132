// The release makes what a CONIKS client stores, and main carries on from it.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { ConiksClient } from '@quorate/core/coniks-client';
import { beforeAll, expect, test } from 'vitest';
import { quorate, quorateJson, scratchDir } from '../support/cli.js';
import { coniksFixture } from '../support/coniks-server.js';
import { released } from './builds.js';
import { readJson } from './files.js';
import { formatsBy, formatsUnder } from './formats.js';
import { coniksKeys, refusalIn } from './quorum.js';

const dir = scratchDir();
const signingKey = coniksKeys.signingPublicKeyHex;

const using = (state: string) => ['--state', join(dir, `${state}.json`)];
const verifying = (proof: string) => [
  'coniks',
  'verify',
  coniksFixture(`proof/${proof}.json`),
  '--name',
  'user7',
];
const comparing = (history: string) => [
  'coniks',
  'compare',
  '--range',
  coniksFixture(`history/${history}.json`),
];

function copyOf(state: string, name: string): string[] {
  copyFileSync(join(dir, `${state}.json`), join(dir, `${name}.json`));
  return using(name);
}

beforeAll(async () => {
  const options = { build: released };
  const init = ['coniks', 'init', coniksFixture('str/epoch-3.json'), '--signing-key', signingKey];
  await quorateJson([...init, ...using('promised')], options);
  await quorateJson([...comparing('honest'), ...copyOf('promised', 'long')], options);
  const registering = [...verifying('register'), '--type', 'registration'];
  await quorateJson([...registering, ...using('promised')], options);
  await quorate([...verifying('lookup-omitted'), ...using('promised')], options);
  await quorate([...comparing('fork'), ...using('long')], options);
});

test('the release made every format that this scenario answers for', () => {
  expect(formatsUnder(dir)).toEqual(formatsBy.coniks);
});

test('state: its open promise is seen kept', async () => {
  const answer = await quorateJson([...verifying('lookup-kept'), ...copyOf('promised', 'kept')]);
  expect(answer).toMatchObject({ promise: 'kept', bindings: [{ epoch: 4, status: 'included' }] });
});

test.each([
  ['promised', 'promise-broken', 4, verifying('lookup-omitted')],
  ['long', 'fork', 8, comparing('fork')],
])('state: from the %s one, main finds the same %s', async (state, code, epoch, args) => {
  const result = await quorate([...args, ...copyOf(state, 'again'), '--json']);
  expect(refusalIn(result)).toEqual({ status: 1, code });
  const recordOf = (name: string) => readJson(join(dir, `${name}.${code}-${epoch}.json`));
  expect(recordOf('again')).toMatchObject(recordOf(state));
});

// No command reads this format. Its statements are for the library.
test('contradiction: its two statements still prove the fork', () => {
  const { code, epoch, statements } = readJson(join(dir, 'long.fork-8.json'));
  const [held, shown] = statements;
  const range = `{"Error":100,"DirectoryResponse":{"STR":[${shown}]}}`;
  expect(() => ConiksClient.start(signingKey, held).compareWithRange(range)).toThrow(
    expect.objectContaining({ code, epoch, statements }),
  );
});
