// Holds the imports of the source to the rooms in docs/architecture.md. `npm run lint` runs it.

/** Each package may import those before it. The last two stand side by side, under the command. */
const layers = ['core', 'protocol', 'host', 'client'];
const mayImport = {
  ...Object.fromEntries(layers.map((name, at) => [name, layers.slice(0, at)])),
  node: layers,
  directory: layers,
  'admin-cli': [...layers, 'node', 'directory'],
};
const entryPoint = '/(index|public|main)\\.ts$';
const kindFolder = '^packages/[^/]+/src/log-kinds/([^/]+)/';

const rules = [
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
    comment: 'No two folders import each other, directly or by way of others.',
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
    // The rule for folders counts a subfolder as a part of its parent, and would miss this.
    name: 'no-import-from-subfolder',
    comment: 'A subfolder may import its parent, so only an entry point may import the subfolder.',
    from: { path: '^(.+)/[^/]+$', pathNot: entryPoint },
    to: { path: '^$1/[^/]+/' },
  },
  {
    name: 'pure',
    comment: 'core and protocol do no I/O, and run in a browser.',
    from: { path: '^packages/(core|protocol)/' },
    to: { dependencyTypes: ['core'] },
  },
  {
    name: 'log-kinds-by-registry',
    comment: 'The auditor reaches a kind of log only through the registry in log-kinds/index.ts.',
    from: {
      path: '^packages/(protocol|host|client|node|admin-cli/src/(commands|actions|quorum|flags))/',
      pathNot: [kindFolder, '/log-kinds/index\\.ts$'],
    },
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
    // dependency-cruiser cannot call TypeScript 7. This parser sees imports of types too.
    parser: 'swc',
    doNotFollow: { path: 'node_modules' },
    exclude: { path: '^packages/[^/]+/(?!src/|src$)' },
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      conditionNames: ['import', 'node', 'default'],
    },
  },
};
