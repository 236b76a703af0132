// npm's `prepare` step: builds the package. It is plain JavaScript, since tsx may not be there yet.
//
// To install from git, npm clones the repository, runs `npm install` in the clone, and then runs
// `prepare` again before it packs the clone. Under `--global` that inner install is global too:
// it fetches no tools, and puts a link to the clone where the package is about to be unpacked.
//
// package.json bundles one dependency for this case. npm unpacks a package that has a bundle before
// it unpacks any other, so that nothing is being written to the folder while the link replaces it.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const { env } = process;
const checkout = process.cwd();
const isGlobal = env.npm_config_global === 'true' || env.npm_config_location === 'global';
const isInnerInstall = env._PACOTE_NO_PREPARE_ !== undefined;

function runNode(...args) {
  execFileSync(process.execPath, args, { stdio: 'inherit' });
}

/** The clone is deleted afterwards, and would take the installed package with it. */
function replaceLinkWithFolder() {
  const lib = process.platform === 'win32' ? '' : 'lib';
  const installed = join(env.npm_config_global_prefix, lib, 'node_modules', env.npm_package_name);
  if (!existsSync(installed) || realpathSync(installed) !== realpathSync(checkout)) return;
  unlinkSync(installed);
  mkdirSync(installed);
}

function installTools() {
  const here = ['--global=false', '--location=project', '--prefix', checkout];
  const everything = ['--include=dev', '--include=optional'];
  runNode(env.npm_execpath, 'ci', ...here, ...everything, '--ignore-scripts', '--no-audit');
}

if (isGlobal && isInnerInstall) replaceLinkWithFolder();
if (isGlobal && !existsSync('node_modules/tsx')) installTools();
runNode('--import=tsx', 'scripts/build.ts');
