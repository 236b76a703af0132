import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { schemes } from '@quorate/core/custody';
import { expect, onTestFinished, test } from 'vitest';
import { buildDir, scratchDir } from '../support/cli.js';
import { TestLog, writeBlob } from '../support/logs.js';
import { NodeProcess } from '../support/node-process.js';
import { PortBlock } from '../support/ports.js';

const guide = readFileSync(new URL('../../docs/across-machines.md', import.meta.url), 'utf8');

/** Each host of the guide becomes a port on loopback, and nothing else changes but the scheme. */
function commandsOnLoopback(ports, scheme) {
  const portOf = new Map();
  return [...guide.matchAll(/```sh\n(.*?)```/gs)]
    .flatMap(([, block]) => block.replaceAll('\\\n', '').trim().split('\n'))
    .map((line) =>
      line
        .replace(/wss:\/\/([\w.]+):7400/, (_url, host) => {
          portOf.set(host, portOf.get(host) ?? ports.take());
          return `wss://127.0.0.1:${portOf.get(host)}`;
        })
        .replace('--scheme frost', `--scheme ${scheme}`)
        .replace('--http-port 7401', () => `--http-port ${ports.take()}`),
    );
}

test.skipIf(process.platform === 'win32').each(schemes)(
  "the operator's guide works under %s",
  async (scheme) => {
    const cwd = scratchDir();
    const ports = await PortBlock.reserve();
    const nodes = new Map();
    onTestFinished(() =>
      Promise.all([...nodes.values()].map((node) => node.stop())).then(() => ports.release()),
    );
    const shim = `#!/bin/sh\nexec "${process.execPath}" "${join(buildDir, 'quorate.js')}" "$@"\n`;
    writeFileSync(join(cwd, 'quorate'), shim, { mode: 0o755 });
    writeBlob(join(cwd, 'bucket'), new TestLog('guide').next());
    const env = { PATH: `${cwd}${delimiter}${process.env.PATH}` };

    let output = '';
    for (const command of commandsOnLoopback(ports, scheme)) {
      const [, dir, passphraseFile] =
        /^quorate node --dir (\S+)(?: --passphrase-file (\S+))?/.exec(command) ?? [];
      if (dir) {
        const passphrase = passphraseFile ? { QUORATE_PASSPHRASE_FILE: passphraseFile } : {};
        nodes.set(dir, new NodeProcess(dir, { cwd, env: passphrase }));
        continue;
      }
      await Promise.all([...nodes.values()].map(({ ready }) => ready));
      ({ stdout: output } = await promisify(execFile)('sh', ['-c', command], { cwd, env }));
    }

    expect(output).toMatch(/Generation +2: 4 members/);
    expect(output).toMatch(new RegExp(`Scheme +${scheme}`));
    expect(output).toMatch(/Admins +2 of 2/);
    expect(output).toMatch(/keys\.example\.org +enabled +1 /);
    expect(output).toMatch(/^central +up/m);
    expect(await nodes.get('west').exited).toBe(0);
    expect(readFileSync(join(cwd, 'north', 'identity.json'), 'utf8')).not.toContain('signingSeed');
  },
);
