import { readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { failureOf, quorate, quorateJson } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { schemesLedBy } from '../support/schemes.js';
import { addCheckpoint, logListOf, TestLog, verifyCosignature } from '../support/tlog.js';

describe.each(schemesLedBy('frost'))('a witness under %s', (scheme) => {
  const types = ['ed25519', 'ecdsa', 'rfc6962', 'ml-dsa'] as const;
  const ofType = types.map((type) => new TestLog(`example.org/${type}`, { type }));
  const spare = Array.from({ length: 40 }, (_, index) => new TestLog(`example.org/${index}`));
  const nextLog = () => spare.pop();
  let cluster: Cluster;
  let vkey: string;

  const send = (body, via = 'node-1') => addCheckpoint(cluster.card(via).httpUrl, body);
  const statusOf = async (body, via?) => (await send(body, via)).status;
  const heightOf = async (name = 'node-1') => (await cluster.get(name, '/ledger/head')).height;
  const monitor = (log, via = 'node-1') =>
    fetch(`${cluster.card(via).httpUrl}/${log.originHash}/checkpoint`);

  /** Returns the cosignature's time. */
  async function cosign(log, oldSize, via?) {
    const { status, text } = await send(log.request(oldSize), via);
    expect(status, text).toBe(200);
    const seconds = verifyCosignature(vkey, log.note(), text);
    expect(seconds).toBeDefined();
    return seconds;
  }

  beforeAll(async () => {
    cluster = await Cluster.start(scheme);
    expect(await statusOf(new TestLog('early').append().request(0))).toBe(404);
    await cluster.json('witness', 'setup', 'witness.example.org');
    writeFileSync(cluster.path('list'), logListOf([...ofType, ...spare]));
    await cluster.json('witness', 'import', cluster.path('list'));
    ({ vkey } = await cluster.json('witness', 'key'));
  });
  afterAll(() => cluster.destroy());

  test('cosigns a log of each key type as it grows, through any member', async () => {
    for (const log of ofType) {
      expect((await monitor(log)).status).toBe(404);
      for (const via of cluster.members) {
        const oldSize = log.size;
        const seconds = await cosign(log.append(3), oldSize, via);
        expect(Math.abs(seconds - Date.now() / 1000)).toBeLessThan(120);
      }
    }
  });

  test("serves the last checkpoint with the log's line and its own, and no other", async () => {
    const log = nextLog().append(5);
    const junk = `— other.example ${Buffer.alloc(2432, 7).toString('base64')}\n`.repeat(30);
    const { text: line } = await send(log.request(0) + junk);
    const answer = await monitor(log);
    expect(answer.headers.get('content-type')).toBe('text/plain; charset=utf-8');
    expect(await answer.text()).toBe(log.note() + line);
  });

  test('gives each refusal the status of the specification, and stores nothing', async () => {
    const log = nextLog().append(5);
    const empty = nextLog();
    await cosign(log, 0);
    const rival = log.fork().append(4, 'rival');
    const impostor = new TestLog(log.origin, { seed: 'another key' }).append(9);
    log.append(4);
    const before = await heightOf();
    const hash = `${Buffer.alloc(32).toString('base64')}\n`;
    const rootless = `${empty.origin}\n0\n${hash}`;
    const cases = {
      'no body': ['', 400],
      'a leading zero': [log.request(5).replace('old 5', 'old 05'), 400],
      '64 proof lines': [`old 5\n${hash.repeat(64)}\n${log.note()}`, 400],
      'an unknown origin': [new TestLog('unknown').append().request(0), 404],
      'an untrusted key': [impostor.request(5), 403],
      'a line that fails': [log.request(5).replace('\n9\n', '\n10\n'), 403],
      'an old size above the new': [`old 10\n\n${log.note()}`, 400],
      'a wrong old size': [log.request(4), 409],
      'a rollback': [log.request(3, 4), 409],
      'no proof': [`old 5\n\n${log.note()}`, 422],
      "another tree's proof": [rival.request(5).replace(rival.note(), log.note()), 422],
      'a proof for the same size': [`old 5\n${hash}\n${log.note(5)}`, 422],
      'a proof from 0': [`old 0\n${hash}\n${empty.fork().append().note()}`, 422],
      'an empty tree with a root': [`old 0\n\n${rootless}\n${empty.sign(rootless)}`, 422],
      'too long a body': ['x'.repeat(130 * 1024), 413],
    };
    for (const [what, [body, status]] of Object.entries(cases)) {
      expect(await statusOf(body), what).toBe(status);
    }
    expect(await send(log.request(0), 'node-3')).toEqual({
      status: 409,
      text: '5\n',
      contentType: 'text/x.tlog.size',
    });
    expect(await heightOf()).toBe(before);
    await cosign(log, 5);
    await cosign(empty, 0);
  });

  test('cosigns extension lines only if the log signed them', async () => {
    const [log, mlDsa] = [nextLog().append(), ofType[3]];
    const note = log.note(1, ['an extension']);
    expect(verifyCosignature(vkey, note, (await send(`old 0\n\n${note}`)).text)).toBeDefined();
    const padded = mlDsa.note().replace('\n\n', '\nadded by a stranger\n\n');
    expect(await statusOf(`old ${mlDsa.size}\n\n${padded}`)).toBe(400);
  });

  test('of rivals that race through all members one wins, and the fork is evidence', async () => {
    const log = nextLog().append(2);
    await cosign(log, 0);
    const rivals = cluster.members.map((name) => log.fork().append(3, name));
    const statuses = await Promise.all(
      rivals.map((rival, index) => statusOf(rival.request(2), cluster.members[index])),
    );
    expect(statuses.toSorted()).toEqual([200, 409, 409, 409]);
    expect(await statusOf(rivals[statuses.indexOf(409)].request(5))).toBe(422);

    const listAt = async (name) => (await cluster.get(name, '/evidence')).evidence;
    for (const name of cluster.members) await expect.poll(() => listAt(name)).toHaveLength(1);
    const [{ id, kind }] = await listAt('node-4');
    expect(kind).toBe('checkpoint-fork');
    const [file, trust] = [cluster.path('fork.json'), ['--quorum', cluster.path('quorum.json')]];
    const from = ['--from', cluster.card('node-4').httpUrl];
    await quorateJson(['evidence', 'export', id, ...from, ...trust, '--out', file]);
    expect((await quorateJson(['evidence', 'verify', file, ...trust])).summary).toContain(
      log.origin,
    );

    const forged = JSON.parse(readFileSync(file, 'utf8'));
    forged.evidence.notes[1] = new TestLog(log.origin, { seed: 'a slanderer' })
      .append(5, 'x')
      .note();
    writeFileSync(file, JSON.stringify(forged));
    const refusal = failureOf(await quorate(['evidence', 'verify', file, ...trust]));
    expect(refusal).toEqual({ status: 1, code: 'evidence-invalid' });
  });

  test('an unchanged tree gets a fresh time, and replays add few entries', async () => {
    const [idle, busy] = [nextLog().append(), nextLog()];
    const first = await cosign(idle, 0);
    await expect.poll(() => cosign(idle, 1)).toBeGreaterThan(first);

    const [before, startedAt] = [await heightOf(), Date.now()];
    const replays = cluster.members.flatMap((via) =>
      Array.from({ length: 8 }, async () => {
        for (let sent = 0; sent < 20; sent++) await cosign(idle, 1, via);
      }),
    );
    for (let size = 0; size < 5; size++) await cosign(busy.append(), size);
    await Promise.all(replays);
    const refreshesMax = 1 + (Date.now() - startedAt) / 2000;
    expect((await heightOf()) - before).toBeLessThanOrEqual(5 + refreshesMax);
  });

  test('idle logs that compete for fresh times all get a cosignature', async () => {
    const idle = Array.from({ length: 100 }, (_, index) => new TestLog(`idle/${index}`).append());
    writeFileSync(cluster.path('list'), logListOf(idle));
    await cluster.json('witness', 'import', cluster.path('list'));
    await Promise.all(
      idle.map(async (log) => {
        const first = await cosign(log, 0);
        while ((await cosign(log, 1)) === first) await sleep(500);
      }),
    );
  });

  test('an unchanged tree with other extension lines gets its own cosignature', async () => {
    const log = nextLog().append();
    for (const [oldSize, time] of [0, 1, 1].map((size, index) => [size, `time ${index}`])) {
      const note = log.note(1, [time]);
      const { text } = await send(`old ${oldSize}\n\n${note}`);
      expect(verifyCosignature(vkey, note, text), text).toBeDefined();
    }
  });

  test('a log that was rebuilt under a new key leaves evidence', async () => {
    const log = nextLog().append(3);
    const rebuilt = new TestLog(log.origin, { seed: 'its new key' }).append(3, 'rebuilt');
    await cosign(log, 0);
    await cluster.json('witness', 'retire', log.origin);
    await cluster.json('witness', 'add', rebuilt.vkey);
    expect(await statusOf(rebuilt.request(3))).toBe(422);
    const summaries = async () => JSON.stringify(await cluster.get('node-1', '/evidence'));
    await expect.poll(summaries).toContain(`${log.origin} signed two roots`);
  });

  test('a retired log keeps its head, and goes on from there if it returns', async () => {
    const log = nextLog().append(4);
    await cosign(log, 0);
    await cluster.json('witness', 'retire', log.origin);
    expect(await statusOf(log.append().request(4))).toBe(403);
    expect(await (await monitor(log)).text()).toContain(log.note(4));
    await cluster.json('witness', 'add', log.vkey);
    expect((await send(log.request(0))).text).toBe('4\n');
    await cosign(log, 4);
  });

  test('cosigns with one member down, says 503 with two, and forgets nothing', async () => {
    const log = nextLog().append();
    await cluster.kill('node-4');
    await cosign(log, 0);
    await cluster.kill('node-3');
    const reachable = async () =>
      (await cluster.get('node-1', '/status')).members.filter((one) => one.reachable).length;
    await expect.poll(reachable).toBe(2);
    expect(await statusOf(log.append().request(1))).toBe(503);
    expect(await statusOf(log.request(0))).toBe(503);

    await cluster.kill('node-1', 'node-2');
    await cluster.start(...cluster.members);
    // It missed the first checkpoint, and must not say 0.
    await expect.poll(() => statusOf(log.request(2), 'node-4')).not.toBe(503);
    expect((await send(log.request(2), 'node-4')).text).toBe('1\n');
    await cosign(log, 1, 'node-4');
  });
});
