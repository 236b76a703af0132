// Builds the Go programs that talk to a witness on first use, into the cache of tools.ts.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cacheDir, fingerprint, requireProgram } from './tools.js';

/** Sigsum and litewitness need Go 1.27. An older Go fetches this one as it would a module. */
const toolchain = 'go1.27.3';
const tesseraVersion = 'v1.0.4';
const torchwoodVersion = 'v0.10.0';
const sigsumLogDir = fileURLToPath(new URL('sigsum-log', import.meta.url));

/** `version` must change whenever the program would. */
function installed(name: string, version: string, target: string): string {
  const binary = join(cacheDir(), `${name}-${version}`);
  if (existsSync(binary)) return binary;
  requireProgram('go', `${name} is built from source: install Go (https://go.dev).`, 'version');
  // Renamed into place, so that an interrupted build is never taken for the binary.
  const partial = `${binary}.${process.pid}`;
  const { status } = spawnSync('go', ['install', '-buildvcs=false', target], {
    cwd: sigsumLogDir,
    env: { ...process.env, GOTOOLCHAIN: toolchain, GOBIN: partial, CGO_ENABLED: '0' },
    stdio: ['ignore', 2, 2],
  });
  if (status !== 0) throw new Error(`"go install ${target}" failed; its output is above.`);
  renameSync(join(partial, name), binary);
  rmSync(partial, { recursive: true });
  return binary;
}

function published(path: string, version: string): string {
  return installed(basename(path), version, `${path}@${version}`);
}

/** The path of Tessera's log on a file system, exactly as published. */
export function tesseraBinary(): string {
  const path = 'github.com/transparency-dev/tessera/cmd/examples/posix-oneshot';
  return published(path, tesseraVersion);
}

/** The paths of the witness and of the command that gives it logs, exactly as published. */
export function litewitnessBinaries(): { litewitness: string; witnessctl: string } {
  return {
    litewitness: published('filippo.io/torchwood/cmd/litewitness', torchwoodVersion),
    witnessctl: published('filippo.io/torchwood/cmd/witnessctl', torchwoodVersion),
  };
}

/** The path of the program around Sigsum's witness client. */
export function sigsumLogBinary(): string {
  return installed('sigsum-log', fingerprint(sigsumLogDir, readdirSync(sigsumLogDir).sort()), '.');
}
