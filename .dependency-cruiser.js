// Holds the imports of the source to the rooms in docs/architecture.md. `npm run lint` runs it.

/** Each package may import those before it. The last two stand side by side, under the command. */
const layers = ['core', 'protocol', 'host', 'client'];
const mayImport = {
  ...Object.fromEntries(layers.map((name, at) => [name, layers.slice(0, at)])),
  node: layers,
  directory: layers,
  'admin-cli': [...layers, 'node', 'directory'],
};

/** Each folder of a package may import those before it, with their subfolders. */
const folders = {
  core: 'custody log-kinds client',
  protocol: 'log-kinds schemas ledger evidence context ceremony member',
  host: 'system files formats curve identity network wss level logging http-server',
  client: 'quorum documents ledger evidence mirror library',
  node: 'logging proofs sources log-kinds enrollment evidence publishing store snapshots folder monitoring transport openapi http daemon',
  directory: 'database labels tree import registry folder upkeep service',
  'admin-cli': 'terminal flags quorum log-kinds directory demo actions commands',
};

const pureLibraries = '@noble|@bufbuild|canonicalize|lossless-json|shamir-secret-sharing|zod';
const entryPoint = '/(index|public|main)\\.ts$';
const kindFolder = '^packages/[^/]+/src/log-kinds/([^/]+)/';
/** These are the directory and its users, which are an akd log and not its auditor. */
const akdLog = '^packages/(directory|core/src/client|admin-cli/src/(directory|demo))/';

function folderRules(name, order) {
  const source = `^packages/${name}/src/`;
  const ordered = order.map((folder, at) => ({
    name: 'folders-import-one-way',
    comment: `${folder} may import only the folders before it in: ${order.join(', ')}.`,
    from: { path: `${source}${folder}/` },
    to: { path: `${source}[^/]+/`, pathNot: `${source}(${order.slice(0, at + 1).join('|')})/` },
  }));
  const unlisted = {
    name: 'folders-have-an-order',
    comment: `Give this folder a place among those of ${name} in .dependency-cruiser.js.`,
    from: { path: `${source}[^/]+/`, pathNot: `${source}(${order.join('|')})/` },
    to: {},
  };
  return [...ordered, unlisted];
}

const rules = [
  ...Object.entries(folders).flatMap(([name, order]) => folderRules(name, order.split(' '))),
  {
    name: 'source-only',
    comment: 'Source imports no test, script or page.',
    from: { path: '^packages/[^/]+/src/' },
    to: { dependencyTypes: ['local'], pathNot: '^packages/[^/]+/src/' },
  },
  ...Object.entries(mayImport).map(([name, lower]) => ({
    name: `${name}-imports-one-way`,
    comment: `${name} may import only these packages: ${lower.join(', ') || 'none'}.`,
    from: { path: `^packages/${name}/` },
    to: { path: '^packages/', pathNot: `^packages/(${[name, ...lower].join('|')})/` },
  })),
  {
    name: 'through-exports',
    comment: 'Import another package by its name, through the exports of its package.json.',
    from: { path: '^packages/([^/]+)/' },
    to: { path: '^packages/', pathNot: '^packages/$1/', dependencyTypes: ['local'] },
  },
  {
    name: 'no-folder-cycle',
    comment: 'Nor do two subfolders import each other.',
    scope: 'folder',
    from: { path: '^packages/' },
    to: { circular: true },
  },
  {
    name: 'no-file-cycle',
    comment: 'No two files import each other, directly or by way of others.',
    from: {},
    to: { circular: true },
  },
  {
    // The rule for cycles counts a subfolder as a part of its parent, and would miss this.
    name: 'no-import-from-subfolder',
    comment: 'A subfolder may import its parent, so only an entry point may import the subfolder.',
    from: { path: '^(packages/[^/]+/src.*)/[^/]+$', pathNot: entryPoint },
    to: { path: '^$1/[^/]+/' },
  },
  {
    name: 'pure',
    comment: 'core and protocol do no I/O, and run in a browser.',
    from: { path: '^packages/(core|protocol)/' },
    to: { pathNot: ['^packages/', `node_modules/(${pureLibraries})/`] },
  },
  {
    name: 'log-kinds-by-registry',
    comment: 'The auditor reaches a kind of log only through the registry in log-kinds/index.ts.',
    from: { pathNot: [kindFolder, akdLog, '/log-kinds/index\\.ts$', 'core/src/public\\.ts$'] },
    to: { path: kindFolder },
  },
  {
    name: 'log-kinds-apart',
    comment: 'One kind of log does not import another.',
    from: { path: kindFolder },
    to: { path: kindFolder, pathNot: '/log-kinds/$1/' },
  },
  {
    name: 'resolvable',
    comment: 'An import that is not found would pass every other rule.',
    from: {},
    to: { couldNotResolve: true },
  },
];

export default {
  forbidden: rules.map((rule) => ({ ...rule, severity: 'error' })),
  options: {
    // dependency-cruiser cannot call TypeScript 7. This parser sees `import type`, but not a type
    // that is written inline as `import('…').Name`.
    parser: 'swc',
    doNotFollow: { path: 'node_modules' },
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      conditionNames: ['import', 'node', 'default'],
    },
  },
};
