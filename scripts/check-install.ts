// Installs the package outside the checkout, as users do, and uses its command, library and types.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { repositoryRoot } from './bundle.js';

const consumer = `
import { type Attestation, type Pins, QuorateError, verifyAttestation, verifyKey } from 'quorate';

export function misuse(): void {
  // @ts-expect-error Fails to compile unless the types are real.
  verifyAttestation({}, 1);
}

try {
  const attestation: Attestation = verifyAttestation({}, '00'.repeat(32));
  console.log(attestation.epoch);
} catch (error) {
  console.log(error instanceof QuorateError ? error.code : error);
}

const key = '00'.repeat(32);
const pins: Pins = {
  namespace: 'keys.example.org',
  configuration: { name: 'whatsapp_v1' },
  quorumKey: key,
  vrfKey: key,
  directoryKey: key,
};
try {
  console.log(verifyKey(pins, 'user-1', null).key);
} catch (error) {
  console.log(error instanceof QuorateError ? error.code : error);
}
`;

function run(cwd: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, {
    cwd,
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  });
}

function expectIn(output: string, expected: string): void {
  if (!output.includes(expected)) throw new Error(`Expected "${expected}" in:\n${output}`);
}

function checkInstall(app: string, specifier: string): void {
  mkdirSync(app);
  writeFileSync(join(app, 'package.json'), '{ "private": true, "type": "module" }');
  writeFileSync(join(app, 'app.ts'), consumer);
  run(app, 'npm', 'install', '--no-audit', '--no-fund', '--loglevel=error', specifier);

  // The demo would pass without it, on the slower curve.
  run(app, process.execPath, '--input-type=module', '--eval', "import 'sodium-native';");
  const demo = run(app, join(app, 'node_modules/.bin/quorate'), 'demo');
  expectIn(demo, 'valid: epoch');
  expectIn(demo, 'user-1 has the key');
  const compiler = join(repositoryRoot, 'node_modules/typescript/bin/tsc');
  run(app, process.execPath, compiler, '--strict', '--module', 'nodenext', 'app.ts');
  expectIn(run(app, process.execPath, 'app.js'), 'attestation-malformed\nanswer-malformed');
  console.log(`Installed from ${specifier}: the demo, the library and its types work.`);
}

const scratch = mkdtempSync(join(tmpdir(), 'quorate-install-'));
try {
  run(repositoryRoot, 'npm', 'pack', '--loglevel=error', '--pack-destination', scratch);
  const [tarball = ''] = readdirSync(scratch);
  checkInstall(join(scratch, 'from-tarball'), join(scratch, tarball));
  checkInstall(
    join(scratch, 'from-git'),
    `git+${pathToFileURL(repositoryRoot).href.replace(/\/$/, '')}`,
  );
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
