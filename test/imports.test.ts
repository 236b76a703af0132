import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { repositoryRoot } from '../scripts/bundle.js';
import { scratchDir } from './support/cli.js';

/** Each import that breaks a rule, as [rule, importer, imported]. */
const breaches = [
  ['directory-imports-one-way', 'directory/src/a.ts', '@quorate/node'],
  ['through-exports', 'client/src/a.ts', 'host/src/a.ts'],
  ['no-folder-cycle', 'host/src/left/a.ts', 'host/src/right/a.ts'],
  ['no-folder-cycle', 'host/src/right/b.ts', 'host/src/left/b.ts'],
  ['no-file-cycle', 'core/src/a.ts', 'core/src/b.ts'],
  ['no-file-cycle', 'core/src/b.ts', 'core/src/a.ts'],
  ['no-import-from-subfolder', 'node/src/loose.ts', 'node/src/store/a.ts'],
  ['folders-import-one-way', 'node/src/store/b.ts', 'node/src/daemon/inner/a.ts'],
  ['folders-have-an-order', 'node/src/fresh/a.ts', 'node/src/daemon/a.ts'],
  ['source-only', 'node/src/store/c.ts', 'node/test/a.ts'],
  ['pure', 'protocol/src/a.ts', 'node:fs'],
  ['log-kinds-by-registry', 'node/src/http/a.ts', 'node/src/log-kinds/akd/a.ts'],
  ['log-kinds-apart', 'node/src/log-kinds/coniks/a.ts', 'node/src/log-kinds/akd/a.ts'],
  ['resolvable', 'node/src/b.ts', '@quorate/missing'],
];

test('the import check finds each kind of breach, even in an import of types', () => {
  const root = scratchDir();
  const append = (path, text) => {
    const file = join(root, 'packages', path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text, { flag: 'a' });
  };
  append('node/package.json', '{ "name": "@quorate/node", "exports": "./src/index.ts" }');
  append('node/src/index.ts', '');
  mkdirSync(join(root, 'node_modules/@quorate'), { recursive: true });
  symlinkSync(join(root, 'packages/node'), join(root, 'node_modules/@quorate/node'), 'junction');
  for (const [, importer, imported] of breaches) {
    const isFile = imported.endsWith('.ts');
    if (isFile) append(imported, '');
    const path = `./${relative(dirname(importer), imported).replace(/ts$/, 'js')}`;
    append(importer, `import type { T } from '${isFile ? path : imported}';\n`);
  }

  const { status, stdout } = spawnSync(
    process.execPath,
    [
      join(repositoryRoot, 'node_modules/dependency-cruiser/bin/dependency-cruise.mjs'),
      ...['--config', join(repositoryRoot, '.dependency-cruiser.js'), 'packages'],
    ],
    { cwd: root, encoding: 'utf8' },
  );

  expect(status).toBeGreaterThan(0);
  const reported = [...stdout.matchAll(/error ([a-z-]+):/g)].map(([, rule]) => rule);
  expect(new Set(reported)).toEqual(new Set(breaches.map(([rule]) => rule)));
});
