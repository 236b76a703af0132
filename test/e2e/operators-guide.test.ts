import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { schemes } from '@quorate/core/custody';
import { expect, onTestFinished, test } from 'vitest';
import { quorate, scratchDir } from '../support/cli.js';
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

/** As much of a shell as the guide uses: `echo`, `"$(cat FILE)"` and `> FILE`. */
async function execute(line) {
  const expanded = line.replace(/"\$\(cat (\S+)\)"/g, (_all, file) => readFileSync(file, 'utf8'));
  const [command, outputFile] = expanded.split(' > ');
  const [program, ...args] = command.trim().split(/\s+/);
  const { status, stdout, stderr } =
    program === 'echo'
      ? { status: 0, stdout: `${args.join(' ')}\n`, stderr: '' }
      : await quorate(args);
  expect({ line, status, stderr }).toEqual({ line, status: 0, stderr: '' });
  if (outputFile) writeFileSync(outputFile, stdout);
  return stdout;
}

test.each(schemes)("the operator's guide works under %s", async (scheme) => {
  const [cwd, originalCwd] = [scratchDir(), process.cwd()];
  const ports = await PortBlock.reserve();
  const nodes = new Map();
  process.chdir(cwd);
  onTestFinished(async () => {
    process.chdir(originalCwd);
    await Promise.all([...nodes.values()].map((node) => node.stop()));
    ports.release();
  });
  writeBlob('bucket', new TestLog('guide').next());

  let output = '';
  for (const line of commandsOnLoopback(ports, scheme)) {
    const [, dir, ...flags] = line.startsWith('quorate node ') ? line.split(' ').slice(2) : [];
    if (dir) {
      nodes.set(dir, new NodeProcess(dir, flags));
      continue;
    }
    await Promise.all([...nodes.values()].map(({ ready }) => ready));
    output = await execute(line);
  }

  expect(output).toMatch(/Generation +2: 4 members/);
  expect(output).toMatch(new RegExp(`Scheme +${scheme}`));
  expect(output).toMatch(/Admins +2 of 2/);
  expect(output).toMatch(/keys\.example\.org +enabled +1 /);
  expect(output).toMatch(/^central +up/m);
  expect(await nodes.get('west').exited).toBe(0);
  expect(readFileSync(join(cwd, 'north', 'identity.json'), 'utf8')).not.toContain('signingSeed');
});
