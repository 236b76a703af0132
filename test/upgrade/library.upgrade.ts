// One app, compiled and run against the released package and against main's.
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repositoryRoot } from '../../scripts/bundle.js';
import { scratchDir } from '../support/cli.js';
import { inputsFrom } from './app/inputs.js';
import { builds } from './builds.js';
import { writeJson } from './files.js';
import { importReleased, releasedRoot } from './release.js';

const appSource = new URL('app/app.ts', import.meta.url);
const { errorCodes } = await importReleased('packages/core/src/errors.ts');

const refusals = {
  'attestation of an unknown key': 'signature-invalid',
  'malformed attestation': 'attestation-malformed',
  'audit proof of another configuration': 'proof-previous-mismatch',
  'unregistered name': 'name-unregistered',
  'stale root': 'root-stale',
  'rolled-back root': 'root-rollback',
  'CONIKS broken promise': 'promise-broken',
  'CONIKS other key': 'key-unexpected',
  'CONIKS fork': 'fork',
  'own error': 'busy',
  'own contradiction': 'fork',
};

function namesIn(path: string | URL, lists: RegExp): string[] {
  const matches = [...readFileSync(path, 'utf8').matchAll(lists)];
  const names = matches.flatMap(([, list]) => list.match(/\w+/g));
  return names.filter((name) => name !== 'type').sort();
}

function runNode(cwd: string, ...args: string[]): string {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

/** Returns the folder of the compiled app, which finds `quorate` as an installed package. */
function compileAgainst(packageRoot: string): string {
  const dir = scratchDir();
  mkdirSync(join(dir, 'node_modules'));
  symlinkSync(packageRoot, join(dir, 'node_modules/quorate'));
  writeJson(join(dir, 'package.json'), { type: 'module' });
  copyFileSync(appSource, join(dir, 'app.ts'));
  // An app may compare with any released code, so none may leave the type.
  const codes = `export const codes: import('quorate').ErrorCode[] = ${JSON.stringify(errorCodes)};`;
  writeFileSync(join(dir, 'codes.ts'), codes);

  // The compiler of the app's own time.
  const tools = join(releasedRoot(), 'node_modules');
  runNode(
    dir,
    ...[join(tools, 'typescript/bin/tsc'), '--strict', '--noUnusedLocals', '--module', 'nodenext'],
    ...['--types', 'node', '--typeRoots', join(tools, '@types'), 'app.ts', 'codes.ts'],
  );
  return dir;
}

function resultsOf(app: string, inputs: object): Record<string, { refused?: string }> {
  writeJson(join(app, 'inputs.json'), inputs);
  return JSON.parse(runNode(app, 'app.js'));
}

// The compiler refuses an import that is not used.
test('the app imports every value and type that the release exports', () => {
  const exported = namesIn(join(releasedRoot(), 'dist/types/public.d.ts'), /export \{(.*?)\}/gs);
  expect(exported).toContain('verifyKey');
  expect(namesIn(appSource, /import \{([^}]*)\} from 'quorate'/g)).toEqual(exported);
});

test.each(['released', 'main'])(
  'it compiles against both, and prints the same for the answers of %s servers',
  async (servers) => {
    const apps = [releasedRoot(), repositoryRoot].map(compileAgainst);
    const inputs = await inputsFrom(builds[servers]);
    const [promised, given] = apps.map((app) => resultsOf(app, inputs));
    expect(given).toEqual(promised);

    // Two libraries that refused everything would agree too.
    const refused = Object.entries(promised).filter(([, result]) => result.refused);
    expect(Object.fromEntries(refused.map(([name, result]) => [name, result.refused]))).toEqual(
      refusals,
    );
    expect(promised).toMatchObject({
      key: { key: inputs.key, version: 1 },
      'pending promise': 'pending',
      'kept promise': 'kept',
      'broken promise': 'broken',
      'CONIKS attestation': [18, 1],
    });
  },
);
