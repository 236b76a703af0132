import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkPromise } from '@quorate/core/client';
import { useCurve } from '@quorate/core/curve';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { scratchDir } from '../../../test/support/cli.js';
import { serve } from '../../../test/support/loopback.js';
import {
  bindingOf,
  credential,
  LocalDirectory,
  newSigner,
} from '../../directory/test/local-directory.js';
import { withLockFile } from '../../host/src/files/lock-file.js';
import { Inquiry } from '../src/directory/inquiry.js';
import { monitor } from '../src/directory/monitor.js';
import { register } from '../src/directory/owner.js';
import { readState, saveState } from '../src/directory/state-file.js';

const name = 'user-1';

beforeEach(() => {
  for (const stream of [process.stdout, process.stderr])
    vi.spyOn(stream, 'write').mockReturnValue(true);
});
afterEach(() => {
  vi.restoreAllMocks();
  useCurve(undefined);
});

async function userOfNewDirectory(url = 'http://127.0.0.1:1') {
  const local = await LocalDirectory.create();
  const dir = scratchDir();
  const options = {
    pins: join(dir, 'pins.json'),
    state: join(dir, 'state.json'),
    timeout: 30,
    scope: 'new',
  };
  const header = { format: 'quorate-pins', version: 1, url };
  writeFileSync(options.pins, JSON.stringify({ ...header, ...local.pins }));
  return { local, dir, options };
}

test('a broken promise outlasts an answer that looks pruned, and its evidence has no padding', async () => {
  const { local, dir, options } = await userOfNewDirectory();
  const verify = async (answer) => (await Inquiry.begin(name, options)).verify(answer);
  await local.promise(name, bindingOf(newSigner()));
  const inquiry = await Inquiry.begin(name, options);
  await inquiry.standingOf(await inquiry.verify(await local.answer(name)), true);
  await local.force({ [name]: bindingOf(newSigner()) });
  await verify(await local.answerAsIfPruned(name));

  const answer = await local.answer(name);
  const junk = JSON.parse('['.repeat(20_000) + ']'.repeat(20_000));
  const key = { public_key: local.pins.quorumKey, not_before: 0 };
  const unvouched = { ...key, public_key: '11'.repeat(32) };
  const padded = {
    junk,
    attestation: { ...answer.attestation, junk },
    info: { junk, keys: [unvouched, { ...key, endorsement: junk }] },
    history: { ...answer.history, absence: junk },
    decision: junk,
    strictSince: junk,
    promise: junk,
  };
  await expect(verify(padded)).rejects.toMatchObject({ code: 'promise-broken' });
  const [file] = readdirSync(dir).filter((entry) => entry.startsWith('broken-promise'));
  const evidence = JSON.parse(readFileSync(join(dir, file), 'utf8'));
  expect(evidence.answer).toEqual({ ...answer, info: { keys: [key] } });
  expect(checkPromise(local.pins, evidence.promise, evidence.answer)).toBe('broken');
});

test('commands that save at once keep the promises of both', async () => {
  const path = join(scratchDir(), 'state.json');
  const directoryKey = '11'.repeat(32);
  const save = (promise) => {
    const own = { name, promises: [promise], made: [], checkedThrough: 0 };
    return saveState(path, { directoryKey, names: [] }, own, []);
  };
  await Promise.all([save('one'), save('two')]);
  const { names } = await readState(path, directoryKey);
  expect(names[0].promises.sort()).toEqual(['one', 'two']);
});

test('a lock that is never released is named', async () => {
  const path = join(scratchDir(), 'state.json');
  writeFileSync(`${path}.lock`, '');
  await expect(withLockFile(path, async () => 1, 40)).rejects.toThrow(`remove ${path}.lock`);
});

test('a monitor gives up once nothing has verified for longer than the maximum age', async () => {
  let now = 0;
  const port = await serve(async (_request, response) => {
    now += 4000;
    if (now === 8000) return void response.end(JSON.stringify(await local.answer(name)));
    // The refusal that is not a passing one ends a monitor that would go on for ever.
    const code = now < 60_000 ? 'busy' : 'usage';
    response.writeHead(503).end(JSON.stringify({ code, message: '' }));
  });
  const { local, options } = await userOfNewDirectory(`http://127.0.0.1:${port}`);
  vi.spyOn(Date, 'now').mockImplementation(() => now);
  await expect(monitor(name, { ...options, every: 0.001, maxAge: 10 })).rejects.toMatchObject({
    code: 'root-stale',
  });
  expect(now).toBe(20_000);
});

async function userOfServedDirectory() {
  const user = await userOfNewDirectory();
  const credentialFile = join(user.dir, 'credential.txt');
  writeFileSync(credentialFile, credential);
  const { url } = await user.local.serve();
  return { ...user, options: { ...user.options, url, credentialFile, json: true } };
}

async function reportOf(watched, options) {
  await monitor(watched, options);
  process.exitCode = undefined;
  return JSON.parse(process.stdout.write.mock.lastCall[0]);
}

test('an odd spelling gives way to the normal one only on proof, and its owner is told of it', async () => {
  const { local, options } = await userOfServedDirectory();
  const [normal, odd] = ['Zo\u00eb', 'Zoe\u0308'];
  const found = async (changes?) =>
    (await Inquiry.open(odd, { ...options, ...changes })).proven.name;
  await local.register(normal, bindingOf(newSigner()));
  expect(await found()).toBe(normal);
  expect(await found({ saved: await local.answer(normal) })).toBe(normal);
  expect((await reportOf(normal, options)).warnings).toEqual([]);

  await local.force({ [odd]: bindingOf(newSigner()) });
  expect(await found()).toBe(odd);
  expect((await reportOf(normal, options)).warnings).toEqual([expect.stringContaining('NFD')]);
  const port = await serve(async (request, response) => {
    if (request.url.includes(encodeURIComponent(normal)))
      response.end(JSON.stringify(await local.answer(normal)));
    else response.writeHead(400).end(JSON.stringify({ code: 'usage', message: '' }));
  });
  await expect(found({ url: `http://127.0.0.1:${port}` })).rejects.toMatchObject({ code: 'usage' });
  expect(await reportOf(normal, { ...options, url: `http://127.0.0.1:${port}` })).toMatchObject({
    findings: [{ problem: 'foreign' }],
    warnings: [expect.stringContaining('could not check')],
  });
});

test('repeating a key does not hide that another took its expiry away, or added a device', async () => {
  const { local, options } = await userOfServedDirectory();
  const binding = bindingOf(newSigner());
  await register(name, { ...options, key: binding.key, expires: '2999-01-01' });
  await local.publish();
  await local.register(name, binding);
  await register(name, { ...options, key: binding.key });
  expect((await reportOf(name, options)).findings).toMatchObject([
    { version: 2, problem: 'foreign' },
  ]);

  await local.register(name, { ...binding, devices: [{ name: 'spy', key: binding.key }] });
  const { warnings } = await reportOf(name, { ...options, acceptThrough: 3 });
  expect(warnings).toEqual([expect.stringContaining('the device spy')]);
  await register(name, { ...options, key: newSigner().publicKey });
  expect(process.stderr.write).toHaveBeenLastCalledWith(
    expect.stringContaining('device spy stays'),
  );
});
