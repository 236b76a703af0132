// Bundles the workspace's packages into dist/. Third-party packages stay ordinary dependencies.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { type BuildOptions, build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const manifest: { version: string; dependencies: Record<string, string> } = JSON.parse(
  readFileSync('package.json', 'utf8'),
);

const shared: BuildOptions = {
  bundle: true,
  format: 'esm',
  target: 'es2023',
  outdir: 'dist',
  external: Object.keys(manifest.dependencies),
  logLevel: 'warning',
};

rmSync('dist', { recursive: true, force: true });
await build({
  ...shared,
  platform: 'node',
  splitting: true,
  entryPoints: {
    quorate: 'packages/admin-cli/src/main.ts',
    'verifier-worker': 'packages/node/src/proofs/verifier-worker.ts',
  },
  define: { QUORATE_VERSION: JSON.stringify(manifest.version) },
});
// Built for a browser, so that the build fails if the library ever imports from Node.
await build({
  ...shared,
  platform: 'browser',
  entryPoints: { library: 'packages/core/src/public.ts' },
});
chmodSync('dist/quorate.js', 0o755);
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.library.json'], {
  stdio: 'inherit',
});
