// Follows docs/installing.md under a scratch root, and starts a node as the unit would.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { createLocalQuorum } from '@quorate/node/folder';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { repositoryRoot } from '../../scripts/bundle.js';
import { scratchDir } from '../support/cli.js';
import { PortBlock } from '../support/ports.js';
import { settingOf, unitFile } from './unit-file.js';

const page = fs.readFileSync(join(repositoryRoot, 'docs/installing.md'), 'utf8');
const root = scratchDir();

function underRoot(text: string): string {
  return text.replace(/\/usr\/local|\/var\/lib\/quorate|\/etc\/quorate/g, (path) => root + path);
}

function commandsUnder(heading: string): string {
  const commands = page.split(`\n## ${heading}\n`)[1]?.match(/```sh\n(.*?)```/s)?.[1];
  if (!commands) throw new Error(`The page has no commands under "${heading}"`);
  return commands;
}

/** What a clone would hold, with the changes that are not committed yet. */
function copyCheckout(to: string): void {
  const args = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  const listed = execFileSync('git', args, { cwd: repositoryRoot, encoding: 'utf8' });
  for (const name of listed.split('\0').filter(Boolean)) {
    const file = join(repositoryRoot, name);
    if (fs.existsSync(file)) fs.cpSync(file, join(to, name));
  }
}

beforeAll(() => {
  const checkout = join(root, 'checkout');
  copyCheckout(checkout);
  const commands = commandsUnder('The command').replaceAll('sudo ', '');
  // The scratch prefix is also the default, in case the page should stop naming one.
  const env = { ...process.env, npm_config_prefix: underRoot('/usr/local') };
  execFileSync('sh', ['-ec', underRoot(commands)], { cwd: checkout, env, stdio: 'pipe' });
  fs.rmSync(checkout, { recursive: true });
});
afterAll(() => fs.rmSync(root, { recursive: true, force: true }));

test('the unit is installed where the page copies it from', () => {
  const installed = underRoot(/sudo cp (\S+)/.exec(page)?.[1] ?? '');
  expect(fs.readFileSync(installed, 'utf8')).toBe(fs.readFileSync(unitFile, 'utf8'));
});

test("with the checkout gone, the unit's command starts a node, which stops with 0", async () => {
  const block = await PortBlock.reserve();
  onTestFinished(() => block.release());
  const ports = Array.from({ length: 4 }, () => ({ wss: block.take(), http: block.take() }));
  const passphrase = 'a phrase for this test';
  await createLocalQuorum(join(root, 'quorum'), { scheme: 'shamir', ports, passphrase });
  const folder = underRoot(`/var/lib/${settingOf('StateDirectory')}`);
  fs.cpSync(join(root, 'quorum/node-1'), folder, { recursive: true });
  const credentials = join(root, 'credentials');
  fs.mkdirSync(credentials);
  fs.writeFileSync(join(credentials, settingOf('LoadCredential').split(':')[0]), passphrase);

  // A shell splits and expands this line as systemd does.
  const node = spawn('/bin/sh', ['-c', `exec ${underRoot(settingOf('ExecStart'))}`], {
    cwd: '/',
    env: {
      PATH: `${underRoot('/usr/local/bin')}:${dirname(process.execPath)}`,
      CREDENTIALS_DIRECTORY: credentials,
    },
  });
  onTestFinished(() => void node.kill('SIGKILL'));
  const closed = once(node, 'close');
  let output = '';
  for (const stream of [node.stdout, node.stderr]) stream.on('data', (data) => (output += data));
  await expect.poll(() => output).toContain('"msg":"ready"');

  const metrics = await fetch(`http://127.0.0.1:${ports[0].http}/metrics`);
  // The alert rules tell a restart by it.
  expect(await metrics.text()).toMatch(/^process_start_time_seconds \d+$/m);
  node.kill('SIGTERM');
  expect(await closed).toEqual([0, null]);
});
