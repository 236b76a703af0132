import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { quorateProcess, scratchDir, spawnQuorate } from '../support/cli.js';
import { isFullRun, schemesLedBy } from '../support/schemes.js';

function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

function pidsIn(text) {
  return [...text.matchAll(/is process (\d+)/g)].map(([, pid]) => Number(pid));
}

test.each(schemesLedBy('shamir'))(
  'the demo tells its story under %s, and cleans up',
  async (scheme) => {
    const temporary = scratchDir();
    const { status, stdout, stderr } = await quorateProcess(['demo', '--scheme', scheme], {
      env: { TMPDIR: temporary },
    });

    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    const leaders = [...stdout.matchAll(/led by (node-\d)/g)].map(([, name]) => name);
    // On a busy machine, another member may take over from the one that was asked.
    expect(leaders).toHaveLength(5);
    expect(new Set(leaders).size).toBeGreaterThan(1);
    expect(stdout).toContain('refused [proof-labels-overlap]');
    expect(stdout).toContain('refused [fork]');
    expect(stdout).toContain('generation 2: node-1, node-2, node-3, node-5');
    expect(stdout).toMatch(/size 4 cosigned .*size 8 cosigned .*verified.*refused with 422/s);
    expect(stdout).toContain('valid: epoch 5');
    expect(stdout).toContain('the promise is kept');
    expect(stdout).toMatch(
      /under the quorum's signature on epoch 2: user-1 has the key [0-9a-f]{64}/,
    );
    expect(stdout).toMatch(/refused \[signature-invalid\].*refused \[proof-invalid\].*Caught/s);
    const pids = pidsIn(stdout);
    expect(new Set(pids).size).toBe(5);
    expect(pids.filter(isRunning)).toEqual([]);
    expect(readdirSync(temporary)).toEqual([]);
  },
);

test.runIf(isFullRun)(
  'with --keep it goes on signing, without a killed node too, and cleans up on Ctrl-C',
  async () => {
    const temporary = scratchDir();
    const demo = spawnQuorate(['demo', '--keep'], { env: { TMPDIR: temporary } });
    onTestFinished(() => demo.kill('SIGKILL'));
    const closed = once(demo, 'close');
    let stdout = '';
    demo.stdout.setEncoding('utf8').on('data', (text) => {
      stdout += text;
    });
    await expect.poll(() => stdout).toContain('Ctrl-C');

    const urls = stdout.match(/http:\/\/127\.0\.0\.1:\d+\//g);
    expect(urls).toHaveLength(4);
    for (const url of urls) expect(await (await fetch(url)).text()).toContain('<title>Quorate');
    const get = async (path) => (await fetch(urls[0] + path)).json();
    expect((await get('witness/logs')).logs).toMatchObject([{ size: '8' }]);
    expect((await get('evidence')).evidence.map(({ kind }) => kind)).toContain('checkpoint-fork');
    const latestEpoch = async () =>
      (await (await fetch(`${urls[3]}namespaces/keys.example.org`)).json()).last_verified_epoch;
    await expect.poll(latestEpoch).toBeGreaterThan(5);
    process.kill(pidsIn(stdout).at(-4), 'SIGKILL');
    const beforeTheKill = await latestEpoch();
    await expect.poll(latestEpoch).toBeGreaterThan(beforeTheKill);

    demo.kill('SIGINT');
    expect(await closed).toEqual([0, null]);
    expect(stdout).toContain('Stopped the nodes and removed their folders.');
    expect(pidsIn(stdout).filter(isRunning)).toEqual([]);
    expect(readdirSync(temporary)).toEqual([]);
  },
);
