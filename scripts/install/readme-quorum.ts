// Pastes the README's commands into bash, in an empty folder.
import { match } from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { freePortPairs } from '../../packages/admin-cli/src/demo/cluster.js';
import { exampleIn } from './manual.js';
import { userEnvironment } from './programs.js';

export const registered = { name: 'user-1', key: '5a'.repeat(32) };
const readyLine = 'The quorum and the directory are ready.';

/** Gives apps something to verify. */
function directoryCommands(port: number | undefined): string {
  return `
    export QUORATE_PINS=keys/pins.json QUORATE_CREDENTIAL_FILE=keys/credential.txt
    patiently() { for _ in {1..120}; do "$@" 2> last.err && return; sleep 1; done; "$@"; }
    quorate directory init users.example.org --dir keys --quorum cluster/quorum.json --port ${port}
    publisher=$(node -p "require('./keys/pins.json').directoryKey")
    quorate namespace add users.example.org --publisher-key "$publisher" --timeout 60
    quorate directory serve --dir keys > keys.log &
    patiently quorate directory register ${registered.name} --key ${registered.key}
    patiently quorate directory lookup ${registered.name}
  `;
}

/** `bin` holds the installed command. The shell stops its jobs when its input ends or it fails. */
export async function withReadmeQuorum(dir: string, bin: string, work: () => void): Promise<void> {
  mkdirSync(dir);
  const [ports] = await freePortPairs(1);
  const env = userEnvironment();
  const shell = spawn('bash', ['-e', '-o', 'pipefail'], {
    cwd: dir,
    env: { ...env, PATH: `${bin}:${env.PATH}` },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const closed = once(shell, 'close');
  const script = [
    "trap 'kill $(jobs -p); wait' EXIT",
    exampleIn('README.md', '## Run a quorum'),
    directoryCommands(ports?.http),
    `echo '${readyLine}'\n`,
  ];
  shell.stdin.write(script.join('\n'));
  try {
    let output = '';
    for await (const line of createInterface({ input: shell.stdout })) {
      output += `${line}\n`;
      if (line === readyLine) break;
    }
    match(output, /^Valid: epoch 10 of "keys.example.org"/m);
    match(output, new RegExp(readyLine));
    work();
  } finally {
    shell.stdin.end();
    shell.stdout.resume();
    await closed;
  }
}
