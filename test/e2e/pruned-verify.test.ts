// `ledger verify`, where old checkpoints and snapshots have been dropped.
import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { verifyLedger } from '@quorate/client/ledger';
import { writeQuorumFile } from '@quorate/host/identity';
import { describe, expect, onTestFinished, test } from 'vitest';
import { folderReader, urlReader } from '../../packages/client/src/documents/readers.js';
import { scratchDir, spawnQuorate } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { longNamespace, writeLongLedger } from '../support/long-ledger.js';
import {
  editJson,
  expectFlaw,
  prune,
  startAndPrune,
  withEdit,
  witnessWith,
} from '../support/pruned-witness.js';
import { addCheckpoint } from '../support/tlog.js';

const remove = () => undefined;
const zeros = (length) => '0'.repeat(length);

async function mirrorOf(cluster, node) {
  const dir = join(scratchDir(), 'mirror');
  await cluster.json('mirror', '--from', cluster.path(node), '--to', dir);
  return dir;
}

describe('ledger verify', () => {
  test('replays what is there, and says where that begins', async () => {
    const { cluster } = await witnessWith(135);
    const whole = await cluster.json('ledger', 'verify', cluster.path('node-1'));
    expect(whole).toMatchObject({ height: 135, replayedFrom: 1, pruned: false });

    await startAndPrune(cluster, 'node-1');
    for (const place of [cluster.path('node-1'), cluster.card('node-1').httpUrl]) {
      const verdict = await cluster.json('ledger', 'verify', place);
      expect(verdict).toEqual({ ...whole, replayedFrom: 123, pruned: true });
    }
    const { stdout } = await cluster.run('ledger', 'verify', cluster.path('node-1'));
    expect(stdout).toMatch(/from the snapshot at height 123 on was replayed\. Older .* dropped/);
  });

  test('names whatever is altered or withheld', async () => {
    const { cluster, logs } = await witnessWith(135);
    await prune(cluster, 'node-1');
    const dir = await mirrorOf(cluster, 'node-1');
    const verify = () => cluster.run('ledger', 'verify', dir);
    expect((await verify()).status).toBe(0);

    const checkpoint = `${logs[0].originHash}/checkpoint`;
    const { heads } = JSON.parse(readFileSync(join(dir, 'ledger/snapshot'), 'utf8')).state.witness;
    const audit = `namespaces/${longNamespace}/audits/2`;
    const lastEpoch = `namespaces/${longNamespace}/last-verified-epoch`;
    const page = 'ledger/trail/120';
    const inHead = (change) => editJson(({ state }) => change(state.witness.heads[0][0]));
    const flaws = [
      ['ledger/50', remove, 'ledger/50 is missing'],
      ['ledger/2', remove, 'entry 2 is missing'],
      ['ledger/50', editJson(({ entry }) => entry.timestamp++), 'ledger/50 differs'],
      ['ledger/123', remove, 'ledger/123 is missing'],
      ['ledger/126', remove, 'entry 126 is missing'],
      [audit, remove, `${audit} is missing`],
      [lastEpoch, editJson((json) => json.epoch--), `${lastEpoch} differs`],
      [page, remove, `${page} is missing`],
      [page, () => '{"links":[]}', `${page} is malformed`],
      [page, editJson(({ links }) => links.splice(2, 1)), 'entry 100 is altered'],
      [
        page,
        editJson(({ links }) => Object.assign(links[1], { before: links.splice(2, 1)[0].before })),
        'entry 110 is altered',
      ],
      [
        page,
        editJson(({ links }) => Object.assign(links[3].decision, { signature: zeros(128) })),
        'entry 90 is altered',
      ],
      ['ledger/snapshot', remove, 'ledger/snapshot is missing'],
      ['ledger/snapshot', (text) => text.slice(0, 99), 'ledger/snapshot is not JSON'],
      ['ledger/snapshot', inHead((head) => head.refreshes++), 'the snapshot is altered'],
      [
        'ledger/snapshot',
        inHead((head) => Object.assign(head, { signature: zeros(128) })),
        `the snapshot is altered. The cosignature of entry ${heads[0][0].height}`,
      ],
      [
        'ledger/snapshot',
        editJson(({ state }) => Object.assign(state.trail, { height: 3 })),
        'the snapshot is altered',
      ],
      ['ledger/head', editJson((head) => head.snapshotHeight++), 'ledger/head does not match'],
      [
        'ledger/head',
        editJson((head) =>
          Object.assign(head, { height: 100, head: zeros(64), snapshotHeight: 999 }),
        ),
        'ledger/head is older than ledger/snapshot',
      ],
      ['ledger/trail/130', () => 'junk', 'ledger/trail/130 is not JSON'],
      [
        'ledger/trail/130',
        editJson(({ links }) => links[0].before.height--),
        'entry 130 is altered',
      ],
      // As in the middle of a jump.
      [
        'namespaces/index.html',
        () => '{}',
        'namespaces differs from the ledger. If it is catching up',
      ],
      ['witness', editJson((witness) => witness.logs--), 'witness differs'],
      [checkpoint, remove, `${checkpoint} is missing`],
      [checkpoint, (text) => `\ufeff${text}`, `${checkpoint} differs`],
      // Signed by the log and newer than the ledger, but never cosigned.
      [checkpoint, () => logs[0].append().note(), `${checkpoint} differs`],
    ];
    for (const [path, edit, finding] of flaws) {
      await withEdit(join(dir, path), edit, () => expectFlaw(verify(), finding));
    }
  });

  test('checks the snapshot and the trail of a ledger that lacks nothing', async () => {
    const { cluster } = await witnessWith(60);
    const dir = await mirrorOf(cluster, 'node-1');
    expect(await cluster.json('ledger', 'verify', dir)).toMatchObject({ pruned: false });
    for (const [path, edit, finding] of [
      ['ledger/snapshot', remove, 'ledger/snapshot is missing'],
      ['ledger/snapshot', editJson(({ state }) => state.timestamp--), 'the snapshot is altered'],
      ['ledger/trail/40', remove, 'ledger/trail/40 is missing'],
      // A lasting entry does not pass for a dropped one.
      ['ledger/20', remove, 'ledger/20 is missing'],
    ]) {
      const verify = () => expectFlaw(cluster.run('ledger', 'verify', dir), finding);
      await withEdit(join(dir, path), edit, verify);
    }
  });

  test('refuses a checkpoint that was cosigned but is old, or that is for a log with none', async () => {
    const { cluster, logs, growTo } = await witnessWith(5);
    const dir = await mirrorOf(cluster, 'node-1');
    const [first, , idle] = logs.map(({ originHash }) => join(dir, originHash, 'checkpoint'));
    const old = readFileSync(first, 'utf8');
    const verify = () => expectFlaw(cluster.run('ledger', 'verify', dir), 'checkpoint differs');
    mkdirSync(join(dir, logs[2].originHash));
    await withEdit(idle, () => old, verify);

    const oldHead = readFileSync(join(dir, 'ledger/head'), 'utf8');
    await growTo(9);
    await cluster.json('mirror', '--from', cluster.path('node-1'), '--to', dir);
    await withEdit(first, () => old, verify);
    const withOldHead = () => withEdit(join(dir, 'ledger/head'), () => oldHead, verify);
    await withEdit(first, () => old, withOldHead);
  });

  test('holds a source to all that it shows, however that changes between looks', async () => {
    const { cluster, logs, growTo } = await witnessWith(3);
    const bare = await mirrorOf(cluster, 'node-1');
    await growTo(20);
    const old = await mirrorOf(cluster, 'node-1');
    const dir = join(scratchDir(), 'mirror');
    cpSync(old, dir, { recursive: true });
    await growTo(135);
    await cluster.json('mirror', '--from', cluster.path('node-1'), '--to', dir);
    const checkpoint = `${logs[0].originHash}/checkpoint`;
    const json = (value) => Readable.from([Buffer.from(JSON.stringify(value))]);
    const from = (place, path) => folderReader(place).open(path);
    const head = JSON.parse(readFileSync(join(dir, 'ledger/head'), 'utf8'));
    /** `open` is also told how often the head has been asked for. */
    const verify = (open, isRemote = false) => {
      let heads = 0;
      const counting = (path) => open(path, path === 'ledger/head' ? ++heads : heads);
      const reader = { name: 'it', isRemote, open: async (path) => counting(path) };
      return verifyLedger(reader, cluster.admin.lineage, () => undefined);
    };

    // No entry at the first look, and all at the second.
    const emptyAtFirst = (path, heads) => {
      if (heads > 1 || !path.startsWith('ledger/')) return from(dir, path);
      if (path === 'ledger/head')
        return json({ quorum: head.quorum, height: 0, head: head.quorum });
    };
    expect((await verify(emptyAtFirst)).ledger.height).toBe(0);
    for (const path of [checkpoint, 'ledger/snapshot']) {
      const forged = (at, heads) => (at === path && heads > 1 ? json({}) : emptyAtFirst(at, heads));
      await expect(verify(forged)).rejects.toThrow(/checkpoint differs|snapshot/);
    }

    // The checkpoints are right for the first look only, so its height is the one that counts.
    const late = (path, heads) => {
      const isOld = path.endsWith('checkpoint') || (heads === 1 && path !== 'namespaces/long');
      return from(isOld ? old : dir, path);
    };
    expect((await verify(late)).ledger.height).toBe(20);

    // A head that the jump passes over must be followed by one that is right.
    const passedOver = (next) => (path, heads) =>
      path === 'ledger/head'
        ? json(heads === 1 ? { ...head, height: 100 } : next)
        : from(dir, path);
    expect((await verify(passedOver(head))).ledger.height).toBe(135);
    await expect(verify(passedOver({ ...head, height: 130 }))).rejects.toThrow('does not match');

    // An entry is read, and is then gone for a snapshot that never comes.
    let reads = 0;
    const excusing = (path) => {
      if (path === 'ledger/head' && reads === 2 && reads++)
        return json({ ...head, snapshotHeight: 999 });
      return path === 'ledger/126' && ++reads === 2 ? undefined : from(dir, path);
    };
    await expect(verify(excusing)).rejects.toThrow('ledger/126 is missing');

    // A cache is stale for more looks than a folder is given.
    const cached = (path, heads) => from(path === checkpoint && heads < 7 ? bare : dir, path);
    await expect(verify(cached)).rejects.toThrow('checkpoint is missing');
    expect((await verify(cached, true)).ledger.height).toBe(135);
  });

  test('follows rosters across a hole, and refuses the history of a retired one', async () => {
    const { cluster, logs, growTo } = await witnessWith(15);
    const retiredDir = scratchDir();
    cpSync(cluster.dir, retiredDir, { recursive: true });
    const retired = await Cluster.open(retiredDir, cluster.ports);
    const forks = logs.map((log) => log.fork());
    await writeLongLedger(retired, 90, 1, { logs: forks, snapshotEntries: 40 });
    await startAndPrune(retired, 'node-1');
    await retired.kill('node-1');
    const forged = await mirrorOf(retired, 'node-1');

    await cluster.start(...cluster.members);
    await cluster.change({ type: 'roster', add: [], remove: [], move: [], absent: [] });
    const generationOn = async (name) => (await cluster.get(name, '/quorum')).installs.length + 1;
    await expect.poll(() => Promise.all(cluster.members.map(generationOn))).toEqual([2, 2, 2, 2]);
    await Promise.all(cluster.members.map((name) => cluster.process(name).stop('SIGTERM')));
    await growTo(90);
    await cluster.start('node-1');
    await expect.poll(() => cluster.get('node-1', '/ledger/15')).toBeUndefined();
    const genuine = await mirrorOf(cluster, 'node-1');
    const verdict = await retired.json('ledger', 'verify', genuine);
    expect(verdict).toMatchObject({ generation: 2, pruned: true });

    const newer = join(scratchDir(), 'quorum.json');
    await writeQuorumFile(newer, cluster.admin.lineage);
    const both = async (finding) => {
      await expectFlaw(cluster.run('ledger', 'verify', forged, '--quorum', newer), finding);
      const to = ['--to', scratchDir(), '--quorum', newer];
      await expectFlaw(cluster.run('mirror', '--from', forged, ...to), finding);
    };
    await both("does not install the quorum file's next roster");
    const genuineQuorum = () => readFileSync(join(genuine, 'quorum'), 'utf8');
    await withEdit(join(forged, 'quorum'), genuineQuorum, () => both('the snapshot is altered'));
  });

  test('passes a node and its mirror while checkpoints and a snapshot come in', async () => {
    const { cluster, logs } = await witnessWith(1960, 6, 1000);
    await startAndPrune(cluster, 'node-1');
    await cluster.start('node-2', 'node-3', 'node-4');
    const { httpUrl } = cluster.card('node-1');
    const dir = await mirrorOf(cluster, 'node-1');
    const origin = ['--from', httpUrl, '--quorum', cluster.path('quorum.json')];
    const following = spawnQuorate(['mirror', ...origin, '--to', dir, '--follow']);
    onTestFinished(() => following.kill('SIGKILL'));

    const cosign = async (log) => {
      const { status } = await addCheckpoint(httpUrl, log.request(log.size, log.append().size));
      expect(status).toBe(200);
    };
    let isBusy = true;
    const feeding = logs.slice(1).map(async (log) => {
      while (isBusy) await cosign(log);
    });
    try {
      // Its checkpoint is newer than the entries that were read, at each and every look.
      const reader = urlReader(httpUrl);
      const open = async (path) => {
        if (path.startsWith(logs[0].originHash)) await cosign(logs[0]);
        return reader.open(path);
      };
      await verifyLedger({ ...reader, open }, cluster.admin.lineage, () => undefined);

      const backup = join(scratchDir(), 'backup');
      await cluster.json('backup', '--dir', cluster.path('node-1'), '--out', backup);
      await cluster.json('restore', backup, '--dir', join(scratchDir(), 'node'));
      for (const place of [httpUrl, dir, cluster.path('node-1')]) {
        const replayedFrom = async () =>
          (await cluster.json('ledger', 'verify', place)).replayedFrom;
        while ((await replayedFrom()) < 2000);
      }
    } finally {
      isBusy = false;
      await Promise.all(feeding);
    }
  });
});
