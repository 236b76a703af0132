import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { scratchDir } from '../support/cli.js';
import { PortBlock } from '../support/ports.js';
import { logListOf } from '../support/tlog.js';
import { litewitnessBinaries } from './go-tools.js';
import { requireProgram } from './tools.js';

/** Resolves with the first match in what the program prints. It ends with this process at the latest. */
function startUntil(program: string, args: string[], ready: RegExp) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  const kill = (): boolean => child.kill();
  process.once('exit', kill);
  child.once('exit', () => process.off('exit', kill));
  return new Promise<{ child: ChildProcess; match: string }>((resolve, reject) => {
    let output = '';
    const read = (data: Buffer): void => {
      output = `${output}${data}`.slice(-4000);
      const match = ready.exec(output)?.[0];
      if (match) resolve({ child, match });
    };
    for (const stream of [child.stdout, child.stderr]) stream.on('data', read);
    child.on('error', reject).on('close', () => reject(new Error(`${program} ended: ${output}`)));
  });
}

/** An agent of its own with one new key, since litewitness signs in no other way. */
async function startAgent(dir: string) {
  requireProgram('ssh', 'litewitness needs ssh-agent: install openssh-client.', '-V');
  const [socket, key] = [join(dir, 'agent'), join(dir, 'key')];
  const { child } = await startUntil('ssh-agent', ['-D', '-a', socket], /Agent pid/);
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-C', 'witness', '-f', key]);
  execFileSync('ssh-add', ['-q', key], { env: { ...process.env, SSH_AUTH_SOCK: socket } });
  const [, fingerprint = ''] = `${execFileSync('ssh-keygen', ['-l', '-f', key])}`.split(' ');
  return { child, flags: ['-ssh-agent', socket, '-key', fingerprint] };
}

/** The real litewitness on loopback, which knows these logs. */
export async function startLitewitness(logs: Parameters<typeof logListOf>[0]) {
  const { litewitness, witnessctl } = litewitnessBinaries();
  const dir = scratchDir();
  const database = ['-db', join(dir, 'witness.db')];
  writeFileSync(join(dir, 'logs'), logListOf(logs));
  execFileSync(witnessctl, ['pull-logs', ...database, '-source', join(dir, 'logs')]);

  const agent = await startAgent(dir);
  const ports = await PortBlock.reserve();
  const address = `127.0.0.1:${ports.take()}`;
  const { child, match: vkey } = await startUntil(
    litewitness,
    ['-name', 'example.org/litewitness', '-listen', address, ...database, ...agent.flags],
    /example\.org\/litewitness\+\w{8}\+\S{44}/,
  );
  const url = `http://${address}`;
  // It prints its key before it listens.
  while (!(await fetch(url).catch(() => undefined))) {
    if (child.exitCode !== null) throw new Error(`litewitness could not listen on ${address}`);
    await sleep(20);
  }
  const stop = async (): Promise<void> => {
    for (const one of [child, agent.child]) if (one.kill()) await once(one, 'exit');
    ports.release();
  };
  return { url, vkey, stop };
}
