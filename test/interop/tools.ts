// Builds the real akd and plexi on first use, into a cache that outlives the checkout.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const plexiVersion = '0.1.2';
const harnessDir = fileURLToPath(new URL('akd-harness', import.meta.url));

export function cacheDir(): string {
  const { QUORATE_INTEROP_CACHE, XDG_CACHE_HOME } = process.env;
  const userCache = XDG_CACHE_HOME || join(homedir(), '.cache');
  return resolve(QUORATE_INTEROP_CACHE || join(userCache, 'quorate-interop'));
}

export function requireProgram(program: string, advice: string, probe = '--version'): void {
  if (spawnSync(program, [probe]).status === 0) return;
  throw new Error(`Cannot run ${program}. ${advice}`);
}

function requireCargo(): void {
  requireProgram('cargo', 'akd and plexi are built from source: install Rust (https://rustup.rs).');
}

function cargo(...args: string[]): void {
  // Progress goes to standard error, which leaves standard output to the caller's report.
  const { status } = spawnSync('cargo', args, { cwd: harnessDir, stdio: ['ignore', 2, 2] });
  if (status !== 0) throw new Error(`"cargo ${args.join(' ')}" failed; its output is above.`);
}

export function fingerprint(dir: string, files: string[]): string {
  const hash = createHash('sha256');
  for (const file of files) hash.update(file).update(readFileSync(join(dir, file)));
  return hash.digest('hex').slice(0, 16);
}

/** Cargo goes by file times, which a fresh clone resets. This goes by content. */
function harnessFingerprint(): string {
  const sources = readdirSync(join(harnessDir, 'src')).map((name) => join('src', name));
  return fingerprint(harnessDir, ['Cargo.toml', 'Cargo.lock', ...sources.sort()]);
}

/** The path of the harness around the akd crate. */
export function akdHarness(): string {
  const binary = join(cacheDir(), `akd-harness-${harnessFingerprint()}`);
  if (existsSync(binary)) return binary;
  requireCargo();
  const target = join(cacheDir(), 'akd-harness');
  const flags = ['--release', '--locked', '--target-dir', target];
  // The dependencies stay, but another checkout's harness must not pass for this one.
  cargo('clean', '--package', 'akd-harness', ...flags);
  cargo('build', ...flags);
  // Renamed into place, so that an interrupted copy is never taken for the binary.
  const partial = `${binary}.${process.pid}`;
  copyFileSync(join(target, 'release', 'akd-harness'), partial);
  renameSync(partial, binary);
  return binary;
}

/** The path of Cloudflare's client, exactly as published. */
export function plexiBinary(): string {
  const root = join(cacheDir(), `plexi-${plexiVersion}`);
  const binary = join(root, 'bin', 'plexi');
  if (existsSync(binary)) return binary;
  requireCargo();
  // Without this, the build would find out only near its end.
  requireProgram(
    process.env.PROTOC || 'protoc',
    "plexi's build needs it: install protobuf-compiler.",
  );
  cargo('install', 'plexi', '--version', plexiVersion, '--locked', '--root', root);
  return binary;
}
