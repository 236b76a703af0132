import { readFileSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { failureOf, quorate, quorateJson } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { TestLog, writeBlob } from '../support/logs.js';
import { schemesLedBy } from '../support/schemes.js';

describe.each(schemesLedBy('shamir'))('bad changes under %s', (scheme) => {
  let cluster: Cluster;
  beforeAll(async () => {
    cluster = await Cluster.start(scheme);
    await cluster.addNamespace('log');
  });
  afterAll(() => cluster.destroy());

  const refusal = async (...args) => failureOf(await cluster.run(...args));
  const readJson = (name) => JSON.parse(readFileSync(cluster.path(name), 'utf8'));
  function writeJson(name, json) {
    writeFileSync(cluster.path(name), JSON.stringify(json));
    return cluster.path(name);
  }

  test("a read API on a member's host moves with it, and can be cleared", async () => {
    const readApiAfter = async (...args) => {
      await cluster.json('member', ...args, '--out', cluster.path('move.json'));
      return readJson('move.json').change.action.move[0].httpUrl;
    };
    const { httpUrl } = cluster.card('node-1');
    const url = 'wss://127.0.0.2:7400';
    const move = `node-1=${url}`;
    expect(await readApiAfter('change', '--move', move)).toBe(httpUrl.replace('.0.1', '.0.2'));
    expect(await readApiAfter('change', '--move', `${move},https://a.test`)).toBe('https://a.test');
    expect(await readApiAfter('move', 'node-1', url)).toBe(httpUrl);
    expect(await readApiAfter('move', 'node-1', url, '--no-http-url')).toBeNull();
    expect(await refusal('member', 'change', '--move', url)).toEqual({ status: 2, code: 'usage' });
  });

  test('the members refuse a roster that is too small or holds something twice', async () => {
    const card = await cluster.makeNewcomer('east');
    const { name, url, identityKey } = cluster.card('node-1');
    const refused = (parts) =>
      cluster
        .change({ type: 'roster', add: [], remove: [], move: [], absent: [], ...parts })
        .catch((error) => `${error.code}: ${error.message}`);

    expect(await refused({ remove: ['node-4'] })).toMatch(/^roster-invalid: .*at least 4 members/);
    expect(await refused({ add: [{ ...card, name }] })).toMatch(/^roster-invalid: The name node-1/);
    expect(await refused({ add: [{ ...card, url }] })).toMatch(/^roster-invalid: The URL/);
    expect(await refused({ add: [{ ...card, identityKey }] })).toMatch(/^roster-invalid: The key/);
    expect(await refused({ absent: ['node-1', 'node-2'] })).toMatch(/^roster-invalid: At most 1/);
  });

  test('a malformed or edited card is refused by name', async () => {
    const card = readJson('east/card.json');
    const malformed = await cluster.run(
      'member',
      'add',
      writeJson('short.json', { ...card, identityKey: 'ab' }),
    );
    expect(malformed.stderr).toMatch(/short\.json is not a valid card: identityKey/);
    const edited = writeJson('edited.json', { ...card, url: 'wss://127.0.0.1:1' });
    expect(await refusal('member', 'add', edited)).toEqual({ status: 1, code: 'card-invalid' });
  });

  test('with two of two admins, a change counts once, as approved, for its generation', async () => {
    const env = { QUORATE_PASSPHRASE: 'correct horse' };
    const second = cluster.path('second');
    const { publicKey } = await quorateJson(
      ['keygen', '--dir', second, '--quorum', cluster.path('quorum.json')],
      { env },
    );
    const early = cluster.path('early.json');
    await cluster.json('reshard', '--out', early);
    await cluster.json('admin', 'change', '--add', publicKey, '--approvals', '2');
    expect(await refusal('change', 'send', early)).toEqual({ status: 1, code: 'change-stale' });

    const file = cluster.path('change.json');
    await cluster.json('namespace', 'set', 'log', '--publisher-key', publicKey, '--out', file);
    expect(await refusal('change', 'send', file)).toEqual({ status: 1, code: 'approvals-missing' });

    const approve = ['change', 'approve', file, '--admin', second];
    expect(failureOf(await quorate(approve))).toEqual({ status: 2, code: 'passphrase-required' });
    const wrong = await quorate(approve, { env: { QUORATE_PASSPHRASE: 'battery staple' } });
    expect(failureOf(wrong)).toEqual({ status: 2, code: 'passphrase-wrong' });
    await cluster.json('join', '--dir', second, '--quorum', cluster.path('quorum.json'));
    const { stdout } = await quorate(approve, { env });
    expect(stdout).toContain(`Publisher key: ${publicKey}`);
    expect(stdout).toContain('Approved by 2 of the 2 needed');

    const edited = readJson('change.json');
    edited.change.action.disabled = true;
    expect(await refusal('change', 'send', writeJson('edited.json', edited))).toEqual({
      status: 1,
      code: 'unauthorized',
    });
    await cluster.json('change', 'send', file);
    expect(await refusal('change', 'send', file)).toEqual({ status: 1, code: 'change-replayed' });

    const blob = writeBlob(cluster.path('bucket'), new TestLog('handed over').next());
    expect(await refusal('submit', 'log', blob)).toEqual({ status: 1, code: 'unauthorized' });
    expect(await quorateJson(['submit', 'log', blob, '--admin', second], { env })).toHaveLength(1);
    expect(await cluster.json('status')).toMatchObject({ generation: 2, height: 5 });
  });
});
