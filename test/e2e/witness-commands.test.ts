import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import * as readers from '../../packages/client/src/documents/readers.js';
import { failureOf, quorate, quorateJson, quorateProcess } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { serve } from '../support/loopback.js';
import { shellBlocksOf } from '../support/manual.js';
import { addCheckpoint, logListOf, TestLog, verifyCosignature } from '../support/tlog.js';

const name = 'witness.example.org';

/**
 * What the first member serves in the place of its own documents. Null stands for none. It is a
 * spy, since `vi.mock` misses the modules that an earlier file has loaded into this worker.
 */
function liesOfFirstMember() {
  const lies = new Map();
  const { memberReader } = readers;
  const spy = vi.spyOn(readers, 'memberReader').mockImplementation((identity, member) => {
    const reader = memberReader(identity, member);
    const open = async (path) => {
      if (member.name !== 'node-1' || !lies.has(path)) return reader.open(path);
      const lie = lies.get(path);
      return lie ? Readable.from([Buffer.from(JSON.stringify(lie))]) : undefined;
    };
    return { ...reader, open };
  });
  onTestFinished(() => spy.mockRestore());
  return lies;
}

async function started(rules?) {
  const cluster = await Cluster.create('frost', 4, rules);
  await cluster.start(...cluster.members);
  await vi.waitFor(() => cluster.json('status'), { timeout: 60_000 });
  return cluster;
}

async function startedWitness() {
  const cluster = await started();
  onTestFinished(() => cluster.destroy());
  await cluster.json('witness', 'setup', name);
  return cluster;
}

function listFile(cluster, logs) {
  writeFileSync(cluster.path('logs.txt'), logListOf(logs));
  return cluster.path('logs.txt');
}

async function serving(answer) {
  return `http://127.0.0.1:${await serve(answer)}`;
}

describe('one admin', () => {
  let cluster: Cluster;
  let url: string;
  const witness = (...args) => cluster.run('witness', ...args);
  const height = async () => (await cluster.json('status')).height;
  const listed = async (origin) =>
    (await cluster.json('witness', 'list')).find((log) => log.origin === origin);

  beforeAll(async () => {
    cluster = await started();
    url = cluster.card('node-1').httpUrl;
  });
  afterAll(() => cluster.destroy());

  test('before the setup, the commands say to run it', async () => {
    const log = new TestLog('early.example');
    const file = listFile(cluster, [log]);
    for (const args of [['key'], ['list'], ['add', log.vkey], ['import', file], ['retire', 'x']]) {
      const result = await witness(...args);
      expect(failureOf(result)).toEqual({ status: 1, code: 'witness-missing' });
      expect(result.stderr).toContain('quorate witness setup');
    }
    expect((await cluster.json('status')).witness).toBeNull();
  });

  test('setup names the witness, and changes nothing when it is repeated', async () => {
    for (const bad of ['two words', 'a+b', '', 'é'.repeat(128)]) {
      expect((await witness('setup', bad)).stderr).toContain('1 to 255 bytes, with no space');
    }
    await cluster.json('witness', 'setup', 'mistyped.example.org');
    const { height: after } = await cluster.json('witness', 'setup', ` "${name}" `);

    expect(await cluster.json('witness', 'setup', name)).toMatchObject({ changed: false });
    expect(await height()).toBe(after);
    expect((await cluster.run('status')).stdout).toMatch(
      /^Witness +witness\.example\.org, with 0/m,
    );
    await expect
      .poll(async () => (await quorate(['status', '--dir', cluster.path('node-1')])).stdout)
      .toMatch(/^Witness +witness\.example\.org, with 0/m);
  });

  test('the printed key verifies a cosignature, and anyone with the quorum file gets it', async () => {
    const log = new TestLog('go.sum database tree', { name: 'sum.example.org' }).append(5);
    await cluster.json('witness', 'add', `'${log.vkey}'\r\n`, '--origin', `“${log.origin}” `);
    const { vkey } = await cluster.json('witness', 'key');

    const answer = await addCheckpoint(url, log.request(0));

    expect(verifyCosignature(vkey, log.note(), answer.text)).toBeGreaterThan(0);
    const asStranger = ['--from', url, '--quorum', cluster.path('quorum.json')];
    expect((await quorate(['witness', 'key', ...asStranger])).stdout).toBe(`${vkey}\n`);
    expect((await quorate(['witness', 'list', '--from', url])).stdout).toMatch(
      /^active +5 +\d{4}-\S+ +[\da-f]{8} +go\.sum database tree$/m,
    );
    const renaming = await witness('setup', 'other.example.org', '--out', cluster.path('no.json'));
    expect(failureOf(renaming)).toEqual({ status: 1, code: 'change-stale' });
  });

  test("a server cannot pass off its own key as the witness's, or page without end", async () => {
    const { vkey } = await cluster.json('witness', 'key');
    const documents = {
      '/quorum': await cluster.get('node-1', '/quorum'),
      '/witness': { name, vkey: new TestLog(name).vkey, revision: 1, logs: 1 },
    };
    const liar = await serving((request, response) =>
      response.end(JSON.stringify(documents[request.url] ?? { logs: [], next: 0 })),
    );

    const key = await witness('key', '--from', liar);

    expect(key.stdout).toBe(`${vkey}\n`);
    expect(key.stderr).toContain('gives another key');
    expect((await witness('list', '--from', liar)).stderr).toContain('do not follow each other');
    expect(failureOf(await quorate(['witness', 'key', '--from', liar])).code).toBe('usage');
  });

  test('a mirror gives the key, and says to ask a node for the logs', async () => {
    const mirror = cluster.path('mirror');
    await cluster.json('mirror', '--to', mirror);

    expect(await witness('key', '--from', mirror)).toEqual(await witness('key'));
    expect((await witness('list', '--from', mirror)).stderr).toContain('ask a node');
  });

  test('a log gains a key, is retired, and resumes from the head that it kept', async () => {
    const origin = 'rotating.example';
    const [old, next] = ['old', 'next'].map((seed) => new TestLog(origin, { seed }).append(9));
    await cluster.json('witness', 'add', old.vkey);
    expect((await addCheckpoint(url, old.request(0, 3))).status).toBe(200);
    await cluster.json('witness', 'add', next.vkey);
    expect((await listed(origin)).vkeys).toEqual([old.vkey, next.vkey]);
    expect(failureOf(await witness('add', old.vkey)).code).toBe('log-exists');

    await cluster.json('witness', 'retire', ` "${origin}"`);
    expect((await witness('list')).stdout).toMatch(/^retired +3 .* rotating\.example$/m);
    expect((await addCheckpoint(url, next.request(3))).status).toBe(403);
    expect(failureOf(await witness('retire', origin)).code).toBe('change-stale');

    expect((await witness('add', next.vkey)).stdout).toContain('resumes from the head');
    expect(await addCheckpoint(url, next.request(0))).toMatchObject({ status: 409, text: '3\n' });
    expect((await addCheckpoint(url, old.request(3))).status).toBe(403);
    expect((await addCheckpoint(url, next.request(3))).status).toBe(200);
  });

  test('an import adds the unknown logs of a URL, and alters no other', async () => {
    const [kept, retired] = [new TestLog('kept.example'), new TestLog('retired.example')];
    for (const log of [kept, retired]) await cluster.json('witness', 'add', log.vkey);
    await cluster.json('witness', 'retire', retired.origin);
    const types = ['ed25519', 'ecdsa', 'rfc6962', 'ml-dsa'];
    const fresh = types.map((type) => new TestLog(`${type}.example`, { type }));
    const list = logListOf([new TestLog(kept.origin, { seed: 'thief' }), retired, ...fresh]);
    const server = await serving((request, response) =>
      request.url === '/list'
        ? response.end(list)
        : response.writeHead(302, { location: '/list' }).end(),
    );
    const before = await height();

    const first = await witness('import', `${server}/moved`, '--json');
    const again = await witness('import', `${server}/list`);

    expect(JSON.parse(first.stdout)).toMatchObject({ listed: 6, added: 4, remaining: 0 });
    expect(first.stderr).toMatch(/^warning: The list has another key for "kept\.example".*\n$/);
    expect(again).toMatchObject({ status: 0, stdout: expect.stringContaining('Nothing changed') });
    expect(await height()).toBe(before + 1);
    expect((await listed(kept.origin)).vkeys).toEqual([kept.vkey]);
    expect((await listed(retired.origin)).vkeys).toEqual([]);
    for (const log of fresh) expect((await listed(log.origin)).vkeys).toEqual([log.vkey]);
  });

  test('a list may come from standard input, as Windows saves it', async () => {
    const text = logListOf([new TestLog('windows.example')]).replaceAll('\n', '\r\n');
    const args = ['witness', 'import', '-', '--admin', cluster.path('admin')];

    await quorateProcess(args, { input: Buffer.from(`\ufeff${text}`, 'utf16le') });

    expect(await listed('windows.example')).toBeDefined();
  });

  test('bad input names its cause, and writes no change', async () => {
    const { vkey } = new TestLog('bad.example');
    const smallOrder = Buffer.concat([Buffer.of(1, 1), Buffer.alloc(31)]);
    const id = createHash('sha256').update('weak\n').update(smallOrder).digest('hex').slice(0, 8);
    const ct = new TestLog('ct.example', { type: 'rfc6962' });
    const broken = cluster.path('broken.txt');
    writeFileSync(broken, `logs/v0\nvkey ${vkey}\ncontact me\n`);
    const server = await serving((request, response) =>
      response.writeHead(request.url === '/page' ? 200 : 404).end('<html>'),
    );
    const out = cluster.path('never.json');
    const cases = [
      [['add', 'nonsense'], 1, 'NAME+ID+KEY'],
      [['add', vkey.replace('bad', 'sad')], 1, 'mistyped'],
      [['add', `PRIVATE+KEY+${vkey}`], 1, 'private key'],
      [['add', (await cluster.json('witness', 'key')).vkey], 1, "a witness's key"],
      [['add', `weak+${id}+${smallOrder.toString('base64')}`], 1, 'not a usable'],
      [['add', ct.vkey, '--origin', 'other'], 1, 'must be its name'],
      [['add', vkey, '--origin', ' '], 1, '1 to 512 characters'],
      [['add', vkey, '--origin', 'two\nlines'], 1, 'no control character'],
      [['add'], 2, 'vkey'],
      [['retire', 'unknown.example'], 1, 'knows no log'],
      [['import', broken], 1, 'line 3'],
      [['import', cluster.path('missing.txt')], 2, 'missing.txt'],
      [['import', 'ftp://127.0.0.1/list'], 2, 'http or https'],
      [['import', `${server}/page`], 1, 'logs/v0'],
      [['import', `${server}/gone`], 3, '404'],
    ];
    for (const [args, status, cause] of cases) {
      const result = await witness(...args, '--out', out);
      expect(result).toMatchObject({ status, stderr: expect.stringContaining(cause) });
    }
    expect(existsSync(out)).toBe(false);
  });

  test('rotate-key warns that logs will not follow, and the key is then another', async () => {
    const before = await cluster.json('witness', 'key');
    expect((await cluster.run('reshard')).stderr).toBe('');
    expect(await cluster.json('witness', 'key')).toEqual(before);

    const rotation = await cluster.run('rotate-key');

    expect(rotation).toMatchObject({ status: 0, stderr: expect.stringContaining('not follow') });
    const { vkey } = await cluster.json('witness', 'key');
    const log = new TestLog('ed25519.example').append();
    const { text } = await addCheckpoint(url, log.request(0));
    expect(vkey).not.toBe(before.vkey);
    expect(verifyCosignature(vkey, log.note(), text)).toBeGreaterThan(0);
  });

  test("without a quorum, one member's view is shown but is no success", async () => {
    await cluster.kill('node-3', 'node-4');
    for (const args of [['list'], ['setup', name]]) {
      const result = await witness(...args);
      expect(failureOf(result)).toEqual({ status: 3, code: 'no-quorum' });
      expect(result.stdout).not.toBe('');
    }
  });
});

test('one lying member stops no change, and hides neither a warning nor a new key', async () => {
  const cluster = await startedWitness();
  const lies = liesOfFirstMember();
  const log = new TestLog('log.example');
  await cluster.json('witness', 'add', log.vkey);
  const [listed] = await cluster.json('witness', 'list');
  const old = await cluster.json('witness', 'key');
  const file = cluster.path('retire.json');
  const retire = (...flags) =>
    cluster.run('witness', 'retire', log.origin, '--out', file, ...flags);

  lies.set('witness/logs?from=0', { logs: [{ ...listed, vkeys: [] }], next: null });
  expect((await retire('--via', 'node-1')).stderr).toContain('is retired already');
  expect((await retire()).status).toBe(0);
  lies.clear();
  lies.set('witness', { name, vkey: old.vkey, revision: 9, logs: 1 });
  expect((await retire()).stdout).toContain('For revision 2 ');

  const quorumFile = cluster.path('admin', 'quorum.json');
  const before = readFileSync(quorumFile, 'utf8');
  lies.set('witness', null);
  expect((await cluster.run('rotate-key')).stderr).toContain(`is the witness ${name}`);

  lies.clear();
  const rotated = await cluster.json('witness', 'key');
  writeFileSync(quorumFile, before);
  lies.set('quorum', JSON.parse(before));
  expect(rotated).not.toEqual(old);
  expect(await cluster.json('witness', 'key')).toEqual(rotated);
});

test('a second admin sees every origin and key before approving', async () => {
  const cluster = await startedWitness();
  const second = cluster.path('second');
  const { publicKey } = await quorateJson(['keygen', '--dir', second]);
  await cluster.json('admin', 'change', '--add', publicKey, '--approvals', '2');
  await quorateJson(['join', '--dir', second, '--quorum', cluster.path('admin', 'quorum.json')]);
  const logs = [
    new TestLog('a.example'),
    new TestLog('b \u00a0\u202eelpmaxe', { name: 'b.example' }),
  ];
  const [file, rival] = [cluster.path('import.json'), cluster.path('rival.json')];
  await cluster.json('witness', 'import', listFile(cluster, logs), '--out', file);
  await cluster.json('witness', 'add', new TestLog('c.example').vkey, '--out', rival);
  expect(JSON.parse(readFileSync(file, 'utf8')).change.action.logs).toEqual([
    { vkey: logs[0].vkey },
    { vkey: logs[1].vkey, origin: logs[1].origin },
  ]);
  expect((await cluster.run('change', 'send', file)).status).toBe(1);

  for (const verb of ['show', 'approve']) {
    const { stdout } = await quorate(['change', verb, file, '--admin', second]);
    expect(stdout).toContain(`"a.example" with the key ${logs[0].vkey}`);
    expect(stdout).toContain(`"b \\u{a0}\\u{202e}elpmaxe" with the key ${logs[1].vkey}`);
    expect(stdout).toContain('revision 1');
  }
  await cluster.json('change', 'send', file);

  expect(await cluster.json('witness', 'list')).toMatchObject(
    logs.map(({ origin, vkey }) => ({ origin, vkeys: [vkey] })),
  );
  await quorateJson(['change', 'approve', rival, '--admin', second]);
  expect(failureOf(await cluster.run('change', 'send', rival)).code).toBe('change-stale');
});

test('4,000 logs are one change, and a list that is too long for one takes two', async () => {
  const cluster = await startedWitness();
  const logs = Array.from({ length: 4000 }, (_, at) => new TestLog(`logs.example.org/${at}`));
  const long = logs
    .slice(0, 1200)
    .map(({ origin }) => new TestLog(origin.padEnd(500, 'x'), { name: origin.padEnd(400, 'x') }));

  const whole = await cluster.json('witness', 'import', listFile(cluster, logs));
  const file = listFile(cluster, long);
  const part = await cluster.run('witness', 'import', file, '--json');
  const rest = await cluster.json('witness', 'import', file);

  expect(whole).toMatchObject({ added: 4000, remaining: 0 });
  expect(part.stderr).toContain('run this command again');
  expect(rest).toMatchObject({ added: JSON.parse(part.stdout).remaining, remaining: 0 });
  const origins = (await cluster.json('witness', 'list')).map(({ origin }) => origin);
  expect(origins).toEqual([...logs, ...long].map(({ origin }) => origin));
  const last = logs[3999].append(3);
  expect((await addCheckpoint(cluster.card('node-2').httpUrl, last.request(0))).status).toBe(200);
});

test('under the first rules, every command says to upgrade', async () => {
  const cluster = await started(1);
  onTestFinished(() => cluster.destroy());
  const log = new TestLog('log.example');
  const commands = [
    ['setup', name, '--out', cluster.path('setup.json')],
    ['key'],
    ['list'],
    ['list', '--from', cluster.card('node-1').httpUrl],
    ['add', log.vkey],
    ['import', listFile(cluster, [log])],
    ['retire', log.origin],
  ];
  for (const args of commands) {
    const result = await cluster.run('witness', ...args);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('quorate upgrade') });
  }

  await cluster.json('upgrade');

  expect(await cluster.json('witness', 'setup', name)).toMatchObject({ changed: true });
});

test("the manual's commands work", async () => {
  const cluster = await started();
  onTestFinished(() => cluster.destroy());
  const list = logListOf([new TestLog('listed.example')]);
  const actual = {
    'https://lists.example.org/log-list.1': await serving((_request, out) => out.end(list)),
    'https://witness.example.org': cluster.card('node-1').httpUrl,
    'quorum.json': cluster.path('quorum.json'),
  };
  const lines = ["For the quorum's admins", "For a log's operator"]
    .flatMap((heading) => shellBlocksOf('witness.md', heading))
    .flatMap((block) => block.replaceAll('\\\n', '').trim().split('\n'));

  for (const line of lines) {
    const words = line.match(/"[^"]*"|\S+/g).map((word) => word.replaceAll('"', ''));
    const result = await cluster.run(...words.slice(1).map((word) => actual[word] ?? word));
    expect({ line, ...result }).toMatchObject({ line, status: 0, stderr: '' });
  }

  expect(await cluster.json('witness', 'list')).toMatchObject([
    { origin: 'log.example.org', vkeys: [expect.stringContaining('+695c7578+')] },
    { origin: 'example database tree', vkeys: [] },
    { origin: 'listed.example' },
  ]);
});
