// The commands that change a folder and talk to no quorum. Nothing here listens or dials.
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { readCard, readKeyFolder } from '@quorate/host/identity';
import { freshVoting } from '@quorate/protocol';
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import {
  failureOf,
  quorate,
  quorateJson,
  quorateProcess,
  scratchDir,
} from '../../../test/support/cli.js';
import { openNodeFolder } from '../../node/src/folder/node-folder.js';

const original = scratchDir();
let root: string;
let ours: string;
let theirs: string;

const at = (...parts) => join(root, ...parts);
const readJson = (...parts) => JSON.parse(readFileSync(at(...parts), 'utf8'));
/** A word that starts with @ is a path in the test's folder. */
const wordsOf = (line) =>
  line.split(' ').map((word) => (word[0] === '@' ? at(word.slice(1)) : word));
/** `quorate node` ends its process. */
const run = (line) => (line.startsWith('node ') ? quorateProcess : quorate)(wordsOf(line));
const json = (line) => quorateJson(wordsOf(line));

async function expectRefusal(line, words, failure = { status: 2, code: 'usage' }) {
  const result = await run(line);
  expect(failureOf(result)).toEqual(failure);
  expect(result.stderr).toContain(words);
}

async function storedIn(dir) {
  const { store, stored } = await openNodeFolder(at(dir));
  await store.close();
  return stored;
}

beforeAll(async () => {
  root = original;
  ours = (await json('init --dir @ours --base-port 21000')).id;
  theirs = (await json('init --dir @theirs --base-port 21100')).id;
  const { store } = await openNodeFolder(at('ours/node-1'));
  await store.write({ decisions: [], voting: { ...freshVoting(1), wish: 7 } });
  await store.close();
  await json('backup --dir @ours/node-1 --out @backup');
  await json('directory init keys --dir @keys --quorum @ours/quorum.json');
  await json('identity --dir @east --name east --url wss://east.example.org:7400');
});
beforeEach(() => {
  root = scratchDir();
  cpSync(original, root, { recursive: true });
});

describe('join', () => {
  const toTheirs = 'join --dir @ours/node-1 --quorum @theirs/quorum.json';
  const toOurs = 'join --dir @ours/node-1 --quorum @ours/quorum.json';
  const untouched = { voting: { wish: 7 }, shards: [{ generation: 1 }] };

  test('shows what it agrees to, and warns of a key or a URL that does not fit', async () => {
    const { stdout, stderr } = await run('join --dir @east --quorum @ours/quorum.json');
    for (const term of [
      'wss://127.0.0.1:21006',
      '1 of 1 must approve',
      'threshold 3',
      'version 2',
    ]) {
      expect(stdout).toContain(term);
    }
    expect(stderr).toContain('is not in the roster');
    await json('card --dir @ours/node-1 --url wss://127.0.0.1:21050');
    expect((await run(toOurs)).stderr).toContain('its card says wss://127.0.0.1:21050');
  });

  test('lets a shard go only on request, and brings it back with the votes', async () => {
    await expectRefusal(toTheirs, '--replace');
    await expectRefusal(`${toTheirs} --replace`, `--leave ${ours}`);
    await expectRefusal(
      `${toTheirs} --replace --leave ${theirs}`,
      'not the one that --leave names',
    );
    const { left } = await json(`${toTheirs} --replace --leave ${ours}`);
    expect(left).toEqual({ quorum: ours, keptIn: at('ours/node-1/former', ours), hasShard: true });
    expect(await storedIn('ours/node-1')).toMatchObject({
      ledger: { quorum: theirs },
      voting: { wish: 0 },
      shards: [],
    });
    expect(await json(`${toOurs} --replace`)).toMatchObject({ resumed: true, abstains: false });
    expect(await storedIn('ours/node-1')).toMatchObject(untouched);
  });

  test.each([
    ['lost', () => rmSync(at('ours/node-1/quorum.json'))],
    ['swapped by hand', () => cpSync(at('theirs/quorum.json'), at('ours/node-1/quorum.json'))],
  ])('goes by the votes when the quorum file was %s', async (_how, mishap) => {
    mishap();
    await expectRefusal(toTheirs, `another quorum, ${ours}`);
    expect(await json(`${toOurs} --replace`)).toMatchObject({ left: null });
    expect(await storedIn('ours/node-1')).toMatchObject(untouched);
  });

  test("is not misled by another node's vote file, or by one of another quorum", async () => {
    await storedIn('theirs/node-1');
    cpSync(at('theirs/node-1/votes.json'), at('ours/node-1/votes.json'));
    expect(await json(`${toOurs} --replace`)).toMatchObject({ left: null });

    await json(`${toTheirs} --replace --leave ${ours}`);
    await storedIn('ours/node-1');
    await json(`${toOurs} --replace`);
    cpSync(at('ours/node-1/former', theirs, 'votes.json'), at('ours/node-1/votes.json'));
    const damaged = { status: 2, code: 'folder-damaged' };
    await expectRefusal(`${toOurs} --replace`, 'belong to different quorums', damaged);
  });

  test.each([1, 2, 3, 4])('finishes after a crash with %i parts moved', async (count) => {
    const moving = at('ours/node-1/former', `${ours}.moving`);
    mkdirSync(moving, { recursive: true });
    for (const part of ['quorum.json', 'ledger', 'shards.json', 'votes.json'].slice(0, count)) {
      renameSync(at('ours/node-1', part), join(moving, part));
    }
    for (const command of ['status', 'repair']) {
      const damaged = { status: 2, code: 'folder-damaged' };
      await expectRefusal(`${command} --dir @ours/node-1`, 'Run that command again', damaged);
    }
    await json(`${toTheirs} --replace --leave ${ours}`);
    await json(`${toOurs} --replace`);
    expect(await storedIn('ours/node-1')).toMatchObject(untouched);
  });

  test.each([
    ['an empty shard file', ['quorum.json', 'ledger', 'votes.json'], false],
    [
      'a quorum file that was copied in',
      ['quorum.json', 'ledger', 'votes.json', 'shards.json'],
      true,
    ],
  ])('brings the true state back in place of %s', async (_what, gone, isCopied) => {
    await json(`${toTheirs} --replace --leave ${ours}`);
    expect((await json(toTheirs)).keptShards).toEqual([at('ours/node-1/former', ours)]);
    for (const part of gone) rmSync(at('ours/node-1', part), { recursive: true, force: true });
    if (isCopied) {
      cpSync(at('ours/quorum.json'), at('ours/node-1/quorum.json'));
      const damaged = { status: 2, code: 'folder-damaged' };
      await expectRefusal('repair --dir @ours/node-1', 'bring it back', damaged);
    }
    expect(await json(toOurs)).toMatchObject({ resumed: true, keptShards: [] });
    expect(await storedIn('ours/node-1')).toMatchObject(untouched);
  });

  test('never brings back an older copy of the votes, or hides a shard behind another', async () => {
    await json(`${toTheirs} --replace --leave ${ours}`);
    await json(`${toOurs} --replace`);
    cpSync(at('ours/node-1/ledger'), at('ours/node-1/former', ours, 'ledger'), { recursive: true });
    await json(toOurs);
    await json('repair --dir @ours/node-1');

    for (const part of ['ledger', 'votes.json', 'quorum.json']) {
      rmSync(at('ours/node-1', part), { recursive: true });
    }
    await expectRefusal(toTheirs, 'holds a shard', { status: 2, code: 'folder-damaged' });
    expect(await json(toOurs)).toMatchObject({ resumed: false, abstains: true });
    expect((await storedIn('ours/node-1')).shards).toHaveLength(1);
  });

  test('makes a repaired node abstain in a quorum that it had left', async () => {
    await json(`${toTheirs} --replace --leave ${ours}`);
    for (const part of ['former', 'ledger', 'votes.json', 'shards.json']) {
      rmSync(at('ours/node-1', part), { recursive: true, force: true });
    }
    cpSync(at('ours/quorum.json'), at('ours/node-1/quorum.json'));
    await json('repair --dir @ours/node-1');
    expect((await storedIn('ours/node-1')).voting.height).toBeGreaterThan(1);
  });

  test('makes a restored node abstain in a quorum that it had left', async () => {
    await json(`${toTheirs} --replace --leave ${ours}`);
    await json('backup --dir @ours/node-1 --out @later');
    await json('restore @later --dir @restored');
    const joined = await json('join --dir @restored --quorum @ours/quorum.json --replace');
    expect(joined).toMatchObject({ resumed: false, abstains: true });
    expect((await storedIn('restored')).voting.height).toBeGreaterThan(1);
  });

  test("moves an admin's folder, but not a directory's or a backup", async () => {
    const elsewhere = '--quorum @theirs/quorum.json';
    await expectRefusal(`join --dir @ours/admin ${elsewhere}`, '--replace');
    const { warnings } = await json(`join --dir @ours/admin ${elsewhere} --replace`);
    expect(warnings).toEqual([expect.stringContaining("is not an admin's")]);
    expect(readJson('ours/admin/quorum.json').id).toBe(theirs);
    expect(readJson('ours/admin/former', ours, 'quorum.json').id).toBe(ours);
    await expectRefusal(`join --dir @keys ${elsewhere} --replace`, 'pinned');
    expect((await run(`join --dir @backup ${elsewhere} --replace`)).stderr).toContain('backup.');
    expect(readJson('backup/quorum.json').id).toBe(ours);
  });

  test('completes a folder into which the genesis was written', async () => {
    const cards =
      '@east/card.json @ours/node-1/card.json @ours/node-2/card.json @ours/node-3/card.json';
    const genesis = `genesis ${cards} --admin-key ${readJson('ours/admin/identity.json').publicKey} --out @east/quorum.json`;
    expect((await run(genesis)).stderr).toContain('members on other machines cannot reach');
    await expectRefusal(genesis, 'exists already');
    const { id } = await json('join --dir @east --quorum @east/quorum.json');
    expect((await storedIn('east')).ledger.quorum).toBe(id);
  });
});

describe('card', () => {
  const editConfig = (change) => {
    const { format, version, listen, http } = readJson('east/config.json');
    const config = { format, version, listen, http, ...change };
    writeFileSync(at('east/config.json'), JSON.stringify(config));
    return config;
  };

  test('keeps the identity and the settings, and brings the listeners along', async () => {
    const { identityKey } = readJson('east/card.json');
    const config = editConfig({ publishing: true });
    const { next } = await json(
      'card --dir @east --name orient --url wss://orient.example.org:8400 --http-port 8401',
    );
    expect(next.at(-1)).toContain('again');
    expect(await readCard(at('east/card.json'))).toEqual({
      name: 'orient',
      url: 'wss://orient.example.org:8400',
      httpUrl: 'http://orient.example.org:8401',
      identityKey,
    });
    const [listen, http] = [8400, 8401].map((port) => ({ host: '0.0.0.0', port }));
    expect(readJson('east/config.json')).toEqual({ ...config, listen, http });
    expect(await json('card --dir @east --no-http-port')).toMatchObject({
      httpUrl: null,
      http: null,
    });
  });

  test('leaves a listener that the operator set', async () => {
    const config = editConfig({ listen: { host: '10.0.0.5', port: 9000 } });
    const { stdout } = await run('card --dir @east --url wss://east.example.org:8400');
    expect(stdout).toContain('was left as it is');
    expect(readJson('east/config.json')).toEqual(config);
  });

  test('tells a member what the admins must do', async () => {
    const { stdout } = await run('card --dir @ours/node-1 --url wss://one.example.org:8400');
    expect(stdout).toContain(
      'member move node-1 wss://one.example.org:8400 --http-url http://one.example.org:21001',
    );
  });

  test('replaces a card that was edited, and refuses what cannot work', async () => {
    await expectRefusal('card --dir @east', 'Give --url');
    await expectRefusal('card --dir @east --http-port 7400', 'must differ');
    writeFileSync(
      at('east/card.json'),
      JSON.stringify({ ...readJson('east/card.json'), name: 'x' }),
    );
    await expectRefusal('card --dir @east --name x', 'both --name and --url');
    await json('card --dir @east --name x --url wss://east.example.org:7400');
    expect((await readCard(at('east/card.json'))).name).toBe('x');
  });
});

describe('address', () => {
  const [url, rosterUrl] = ['wss://two.example.org:7400', 'wss://127.0.0.1:21002'];

  test('pins the key and the URL that it stands in for, and goes into a backup', async () => {
    const { identityKey } = readJson('ours/node-2/card.json');
    const override = { name: 'node-2', identityKey, rosterUrl, url };
    expect(await json(`address set node-2 ${url}/ --dir @ours/node-1`)).toEqual([
      { ...override, inUse: true },
    ]);
    await json('backup --dir @ours/node-1 --out @later');
    await json('restore @later --dir @restored');
    expect((await readKeyFolder(at('restored'))).identity.addressOverrides).toEqual([override]);
    expect(await json(`address set node-2 ${rosterUrl} --dir @restored`)).toEqual([]);
  });

  test.each([
    [`set node-2 ${url} nobody ${url}`, 'nobody is not a member'],
    [`set node-2 ${url} node-3`, 'The URL of node-3'],
    [`set node-2 ${url} node-2 ${url}`, 'given twice'],
    ['set node-2 https://two.example.org', 'wss://HOST:PORT'],
    ['remove node-2', 'no address of node-2'],
  ])('refuses "%s", and writes nothing', async (words, reason) => {
    await expectRefusal(`address ${words} --dir @ours/admin`, reason);
    expect(readdirSync(at('ours/admin')).sort()).toEqual(['identity.json', 'quorum.json']);
  });

  test('refuses a file from a newer release', async () => {
    writeFileSync(at('ours/node-1/addresses.json'), '{"format":"quorate-addresses","version":2}');
    for (const command of [`address set node-2 ${url}`, 'backup --out @new']) {
      const newer = { status: 1, code: 'version-unsupported' };
      await expectRefusal(`${command} --dir @ours/node-1`, 'addresses.json', newer);
    }
  });
});

describe('the wrong kind of folder', () => {
  const kinds = {
    'ours/admin': "it is an admin's or a publisher's folder",
    'ours/node-1': "it is a node's folder",
    ours: 'it holds other folders',
    keys: "it is a key directory's folder",
    backup: "it is a node's backup",
    nowhere: 'it does not exist',
  };
  const notNodes = ['ours/admin', 'ours', 'keys', 'backup', 'nowhere'];

  test.each([
    ['node --dir', ['ours/admin']],
    ['status --dir', notNodes],
    ['repair --dir', notNodes],
    ['card --name x --dir', notNodes],
    ['backup --out @new --dir', notNodes],
    ['config check --dir', ['ours/admin', 'ours', 'keys', 'nowhere']],
    ['restore --dir @new', ['ours/admin', 'ours/node-1', 'ours', 'keys', 'nowhere']],
    ['ledger verify --quorum @ours/quorum.json', ['ours/admin', 'ours', 'keys', 'backup']],
    ['status --admin', ['ours', 'backup', 'nowhere']],
    ['reshard --admin', ['ours', 'nowhere']],
    ['join --quorum @ours/quorum.json --dir', ['ours', 'nowhere']],
    ['passphrase --remove --dir', ['ours', 'nowhere']],
    ['address list --dir', ['ours', 'nowhere']],
  ])('is named by "%s"', async (command, dirs) => {
    for (const dir of dirs) {
      await expectRefusal(`${command} @${dir}`, kinds[dir], { status: 2, code: 'file-unreadable' });
    }
    expect(['new', 'nowhere', 'backup/ledger'].filter((path) => existsSync(at(path)))).toEqual([]);
  });
});
