import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import {
  failureOf,
  quorate,
  quorateJson,
  quorateProcess,
  scratchDir,
} from '../../../test/support/cli.js';
import {
  attest,
  fixture,
  fixturePath,
  quorum,
  signingKey,
  user7Key,
} from '../../core/test/coniks/client-support.js';

let dir: string;
let state: string;

const coniks = (...args: string[]): string[] => ['coniks', ...args, '--state', state];
const init = (key: string): string[] =>
  coniks('init', fixturePath('str/epoch-3.json'), '--signing-key', key);
const verify = (proof: string, ...args: string[]): string[] =>
  coniks('verify', fixturePath(`proof/${proof}.json`), '--name', 'user7', ...args);
const catchUp = (): string[] => coniks('compare', '--range', fixturePath('history/honest.json'));
const compare = (...args: string[]): string[] =>
  coniks('compare', '--key', quorum.publicKey, '--namespace', quorum.namespace, ...args);
const failure = async (args: string[]) => failureOf(await quorate(args));

function saved(name: string, content: string | Buffer): string {
  writeFileSync(join(dir, name), content);
  return join(dir, name);
}

beforeEach(async () => {
  dir = scratchDir();
  state = join(dir, 'client.json');
  await quorateJson(init(Buffer.from(signingKey, 'hex').toString('base64')));
});

test('a promise is remembered from one command to the next', async () => {
  const registered = await quorate(verify('register', '--type', 'registration'));
  expect(registered.stdout).toContain(`Epoch 3: "user7" is promised the key ${user7Key}.`);
  expect(await quorateJson(verify('lookup-kept', '--expect-key', user7Key))).toEqual({
    name: 'user7',
    bindings: [{ epoch: 4, status: 'included', key: user7Key }],
    promise: 'kept',
  });
  expect(readdirSync(dir)).toEqual(['client.json']);
});

test('a broken promise leaves the state alone, and evidence beside it', async () => {
  await quorateJson(verify('register', '--type', 'registration'));
  const before = readFileSync(state, 'utf8');
  expect(await failure(verify('lookup-omitted'))).toEqual({ status: 1, code: 'promise-broken' });
  expect(readFileSync(state, 'utf8')).toBe(before);
  const evidence = JSON.parse(readFileSync(join(dir, 'client.promise-broken-4.json'), 'utf8'));
  expect(evidence.statements[1]).toBe(fixture('proof/lookup-omitted.json'));
});

test('absence is an answer, but not where a key is expected', async () => {
  const expecting = verify('lookup-omitted', '--expect-key', user7Key);
  expect(await failure(expecting)).toEqual({ status: 1, code: 'name-unregistered' });
  const { stdout } = await quorate(verify('lookup-omitted'));
  expect(stdout).toBe('Epoch 4: "user7" is not registered.\n');
});

test('a response may come on standard input, as PowerShell saves it', async () => {
  const text = JSON.stringify(JSON.parse(fixture('proof/monitoring.json')), null, 2);
  const input = Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  const args = coniks('verify', '-', '--name', 'user7', '--type', 'monitoring', '--epoch', '4');
  expect((await quorateProcess(args, { input })).stdout).toContain('Epoch 11: "user7" has the key');
});

test('a state file is not started twice, shared, or read if newer or damaged', async () => {
  expect(await failure(init(signingKey))).toEqual({ status: 2, code: 'usage' });
  const json = JSON.parse(readFileSync(state, 'utf8'));
  saved('client.json', JSON.stringify({ ...json, version: 2 }));
  expect((await failure(catchUp())).code).toBe('version-unsupported');
  saved('client.json', JSON.stringify({ ...json, strs: [] }));
  expect(await failure(catchUp())).toEqual({ status: 2, code: 'file-unreadable' });
  saved('client.json.lock', '');
  expect((await failure(catchUp())).code).toBe('store-locked');
});

test('compare takes a range, or the fitting one of a list of attestations', async () => {
  const list = saved('list.json', JSON.stringify([2, 3, 19].map((at) => attest('honest', at))));
  expect(await quorateJson(compare('--attestation', list))).toEqual({ epoch: 3, lagEpochs: 0 });
  expect(await quorateJson(catchUp())).toEqual({ epoch: 19, lagEpochs: 0 });
  expect(await quorateJson(compare('--attestation', list))).toEqual({ epoch: 19, lagEpochs: 0 });
  expect(await failure(compare())).toEqual({ status: 2, code: 'usage' });
});

test("compare asks a node for the client's epoch, or else for the last one signed", async () => {
  await quorateJson(catchUp());
  let last = attest('honest', 19);
  const server = createServer(({ url }, response) => {
    const document = {
      '/info': { keys: [{ public_key: quorum.publicKey, not_before: 0 }] },
      '/namespaces/keys/last-verified-epoch': { epoch: last.epoch },
      [`/namespaces/keys/audits/${last.epoch}`]: last,
    }[url];
    response.writeHead(document ? 200 : 404).end(JSON.stringify(document ?? {}));
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const args = compare('--from', `http://127.0.0.1:${(server.address() as AddressInfo).port}`);

  expect(await quorateJson(args)).toEqual({ epoch: 19, lagEpochs: 0 });
  last = attest('honest', 18);
  expect(await failure(args)).toEqual({ status: 1, code: 'root-stale' });
  const { stdout } = await quorate([...args, '--max-lag', '1']);
  expect(stdout).toContain("up to epoch 18.\nNot confirmed: the client's 1 later epoch.");
  last = attest('fork', 18);
  expect(await failure(args)).toEqual({ status: 1, code: 'fork' });
  expect(readdirSync(dir)).toContain('client.fork-18.json');
});
