// A node on a machine that is short of descriptors, or whose standard output takes nothing.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { buildDir, environmentWith } from '../support/cli.js';
import { Cluster } from '../support/cluster.js';
import { TestLog } from '../support/logs.js';
import { endpointOf } from '../support/ports.js';

describe.runIf(process.platform === 'linux')('a node', () => {
  const log = new TestLog('host limits');
  let cluster: Cluster;
  beforeAll(async () => {
    cluster = await Cluster.create('shamir');
    await cluster.start('node-2', 'node-3', 'node-4');
    await cluster.addNamespace('log');
  });
  afterAll(() => cluster.destroy());

  const get = (path) => fetch(cluster.card('node-1').httpUrl + path);

  /** Returns what stops it, and resolves with its exit code. */
  async function startFirst(stdout, descriptors = 4096) {
    const node = [join(buildDir, 'quorate.js'), 'node', '--dir', cluster.path('node-1')];
    const script = `ulimit -n ${descriptors}; exec "$@"`;
    const child = spawn('sh', ['-c', script, 'sh', process.execPath, ...node], {
      env: environmentWith({}),
      stdio: ['ignore', stdout, stdout],
    });
    const exited = once(child, 'exit');
    onTestFinished(() => child.kill('SIGKILL') && exited);
    await expect.poll(async () => (await get('/healthz')).status).toBe(200);
    return async () => child.kill('SIGTERM') && (await exited)[0];
  }

  async function crowd(url, count) {
    const sockets = [];
    onTestFinished(() => sockets.forEach((socket) => void socket.destroy()));
    while (sockets.length < count) {
      sockets.push(connect(endpointOf(url)).on('error', () => undefined));
      await once(sockets.at(-1), 'connect');
    }
  }

  test('reshards, and answers its health check, with more idle readers than descriptors', async () => {
    const stop = await startFirst('ignore', 256);
    const { url, httpUrl } = cluster.card('node-1');
    await Promise.all([crowd(httpUrl, 300), crowd(url, 300)]);
    expect(await cluster.json('reshard', '--via', 'node-1')).toMatchObject({ generation: 2 });
    await expect.poll(async () => (await get('/healthz')).status).toBe(200);
    expect(await stop()).toBe(0);
  });

  test('signs while the disk of its standard output is full, and counts the lines', async () => {
    const full = openSync('/dev/full', 'w');
    onTestFinished(() => closeSync(full));
    const stop = await startFirst(full);
    await cluster.submit('log', log.next(), 'node-1');
    expect(await (await get('/metrics')).text()).toMatch(/log_lines_dropped_total [1-9]/);
    const { concerns } = await cluster.get('node-1', '/status');
    expect(concerns).toContainEqual(expect.objectContaining({ code: 'log-lines-dropped' }));
    expect(await stop()).toBe(0);
  });

  test('signs, and stops when told to, while nobody reads its standard output', async () => {
    const path = cluster.path('pipe');
    spawnSync('mkfifo', [path]);
    const filler = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
    expect(() => {
      for (let pages = 0; pages < 1024; pages++) writeSync(filler, Buffer.alloc(4096));
    }).toThrow('EAGAIN');
    const pipe = openSync(path, 'w');
    onTestFinished(() => [filler, pipe].forEach(closeSync));
    const stop = await startFirst(pipe);
    await cluster.submit('log', log.next(), 'node-1');
    expect(await stop()).toBe(0);
  });
});
