// Runs programs as a user's shell would.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { repositoryRoot } from '../bundle.js';

/** Without what `npm run` adds: its settings, and the checkout's tools, which would hide a lack. */
export function userEnvironment(): NodeJS.ProcessEnv {
  const added = /^(QUORATE_|npm_config_(local_prefix|global_prefix|prefix|loglevel)$)/;
  const inherited = Object.entries(process.env).filter(([name]) => !added.test(name));
  const folders = process.env.PATH?.split(':').filter((dir) => !dir.endsWith('node_modules/.bin'));
  return { ...Object.fromEntries(inherited), PATH: folders?.join(':') };
}

export function run(cwd: string, command: string, ...args: string[]): string {
  const env = userEnvironment();
  return execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
}

export function npmInstall(cwd: string, ...args: string[]): void {
  run(cwd, 'npm', 'install', '--no-audit', '--no-fund', '--loglevel=error', ...args);
}

/** A new project whose only dependency is that package. */
export function makeApp(dir: string, specifier: string): string {
  mkdirSync(dir);
  writeFileSync(join(dir, 'package.json'), '{ "private": true, "type": "module" }');
  npmInstall(dir, specifier);
  return dir;
}

/** The compiler also checks the package's declarations, and finds no `@types/node` to lean on. */
export function compileAndRun(app: string, source: string): string {
  writeFileSync(join(app, 'app.ts'), source);
  const compiler = join(repositoryRoot, 'node_modules/typescript/bin/tsc');
  const flags = ['--strict', '--module', 'nodenext', '--resolveJsonModule'];
  run(app, process.execPath, compiler, ...flags, 'app.ts');
  return run(app, process.execPath, 'app.js');
}
