// Installs the packages outside the checkout, as users do, and uses the command, the libraries and
// their types. An install from git sees only what is committed.
import { match } from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { repositoryRoot } from './bundle.js';
import { checkPublishing, checkVerifierAlone, checkVerifying } from './install/apps.js';
import { makeApp, npmInstall, run } from './install/programs.js';
import { withReadmeQuorum } from './install/readme-quorum.js';

const scratch = mkdtempSync(join(tmpdir(), 'quorate-install-'));
const commit = run(repositoryRoot, 'git', 'rev-parse', 'HEAD').trim();
const gitUrl = `git+${pathToFileURL(repositoryRoot).href.replace(/\/$/, '')}#${commit}`;

function pack(...flags: string[]): string {
  const name = run(
    repositoryRoot,
    'npm',
    'pack',
    '--silent',
    '--pack-destination',
    scratch,
    ...flags,
  );
  return join(scratch, name.trim());
}

function checkDemo(app: string): void {
  // The demo would pass without it, on the slower curve.
  run(app, process.execPath, '--input-type=module', '--eval', "import 'sodium-native';");
  const demo = run(app, join(app, 'node_modules/.bin/quorate'), 'demo');
  match(demo, /valid: epoch/);
  match(demo, /user-1 has the key/);
}

try {
  const apps = [
    makeApp(join(scratch, 'from-tarball'), pack()),
    makeApp(join(scratch, 'from-git'), gitUrl),
  ];
  for (const app of apps) checkDemo(app);
  console.log('The demo works, installed from a tarball and from git.');

  const verifierApp = makeApp(join(scratch, 'verifier'), pack('--workspace', 'quorate-verifier'));
  checkVerifierAlone(verifierApp);
  console.log('The verifier installs with its own dependencies alone.');

  const prefix = join(scratch, 'global');
  npmInstall(scratch, '--global', '--prefix', prefix, gitUrl);
  const quorumDir = join(scratch, 'readme');
  await withReadmeQuorum(quorumDir, join(prefix, 'bin'), () => {
    match(readFileSync(join(quorumDir, 'node-1.log'), 'utf8'), /"curve":"libsodium"/);
    console.log("The README's commands work, installed globally from git.");

    checkVerifying(verifierApp, 'quorate-verifier', quorumDir);
    for (const app of apps) {
      checkVerifying(app, 'quorate', quorumDir);
      checkPublishing(app, quorumDir);
    }
    console.log('Apps compile and run with quorate, quorate/client and quorate-verifier.');
  });
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
