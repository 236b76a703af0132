import { type Log, logKindOf } from '@quorate/core';
import { type NamespaceAdd, type NamespaceUpdate, namespaceNamed } from '@quorate/protocol';
import { makeChange } from '../changes.js';
import type { ChangeOptions, ConfigurationOptions, QuorumOptions } from '../commands/shared.js';
import { configurationOf } from '../configuration.js';
import { print } from '../output.js';
import { connected } from '../quorum.js';
import { pinNewest, presetSources, sourceUrlOf } from '../sources.js';
import { coniksLogOf } from '../strs.js';
import { usage } from '../values.js';
import { flagMissingQuorum, namespaceTable } from './status.js';

type AddOptions = ChangeOptions &
  ConfigurationOptions & {
    kind: Log['kind'];
    signingKey?: string;
    firstStr?: string;
    root?: NamespaceAdd['root'] | 'newest';
    yes?: boolean;
    preset?: keyof typeof presetSources;
    source?: string;
    publisherKey?: string;
  };

async function logOf(options: AddOptions): Promise<Log> {
  const { kind, signingKey, firstStr } = options;
  if (kind === 'coniks' && signingKey && firstStr) return coniksLogOf(signingKey, firstStr);
  if (kind === 'akd' && !signingKey && !firstStr) {
    return { kind, configuration: configurationOf(options) };
  }
  throw usage('--kind coniks, --signing-key and --first-str go together.');
}

export async function add(name: string, options: AddOptions): Promise<void> {
  const { preset } = options;
  const log = await logOf(options);
  const given = preset ? presetSources[preset] : options.source;
  const source = given === undefined ? null : sourceUrlOf(given);
  if (preset && !options.root)
    throw usage('This log does not start at epoch 0. Give --root newest, or --root EPOCH/HASH.');
  const root = await rootOf(options, log, source);
  await makeChange(options, ({ identity }) => {
    const hasAuthority = source !== null || logKindOf(log).records !== undefined;
    const publisherKey = options.publisherKey ?? (hasAuthority ? null : identity.signer.publicKey);
    return { type: 'namespace-add', name, log, root, publisherKey, source };
  });
}

async function rootOf(
  { root, yes }: AddOptions,
  log: Log,
  source: string | null,
): Promise<NamespaceAdd['root']> {
  if (root !== 'newest') return root ?? logKindOf(log).firstRoot();
  if (source) return pinNewest(source, yes === true);
  throw usage('--root newest needs --source or --preset.');
}

export function update(
  name: string,
  fields: Pick<NamespaceUpdate, 'disabled' | 'publisherKey' | 'source'>,
  options: ChangeOptions,
): Promise<void> {
  return makeChange(options, ({ report }) => {
    const { revision } = namespaceNamed(report, name);
    return { type: 'namespace-update', name, revision, ...fields };
  });
}

/** `false` comes from --no-source and --no-publisher-key. */
export function set(
  name: string,
  options: ChangeOptions & { source?: string | false; publisherKey?: string | false },
): Promise<void> {
  const { source, publisherKey } = options;
  if (source === undefined && publisherKey === undefined) {
    throw usage('Give --publisher-key, --source, --no-publisher-key or --no-source.');
  }
  const fields = {
    ...(source !== undefined && { source: source === false ? null : sourceUrlOf(source) }),
    ...(publisherKey !== undefined && { publisherKey: publisherKey || null }),
  };
  return update(name, fields, options);
}

export function list(options: QuorumOptions): Promise<void> {
  return connected(options, (connection) => {
    const { namespaces } = connection.report;
    print(options, namespaces, namespaceTable(namespaces));
    flagMissingQuorum(connection);
  });
}
