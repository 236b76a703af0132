import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Log, logKindOf } from '@quorate/core';
import { type NamespaceAdd, type NamespaceUpdate, namespaceNamed } from '@quorate/protocol';
import { makeChange } from '../changes.js';
import type { ChangeOptions, ConfigurationOptions, QuorumOptions } from '../commands/shared.js';
import { configurationOf } from '../configuration.js';
import { print } from '../output.js';
import { connected } from '../quorum.js';
import { usage } from '../values.js';
import { flagMissingQuorum, namespaceTable } from './status.js';

type AddOptions = ChangeOptions &
  ConfigurationOptions & { root?: NamespaceAdd['root']; source?: string; publisherKey?: string };

/** A folder is named by its full path, since each member looks for it on its own machine. */
function sourceUrlOf(text: string): string {
  if (!text.includes('://')) return pathToFileURL(resolve(text)).href;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !['http:', 'https:', 'file:'].includes(url.protocol)) {
    throw usage(`--source must be a folder or an http or https URL, not "${text}".`);
  }
  if (url.username || url.password || url.search) {
    throw usage('--source is public, in the ledger, so it takes no credentials or query.');
  }
  return url.href;
}

export function add(name: string, options: AddOptions): Promise<void> {
  const log: Log = { kind: 'akd', configuration: configurationOf(options) };
  const root = options.root ?? logKindOf(log).firstRoot();
  const source = options.source === undefined ? null : sourceUrlOf(options.source);
  return makeChange(options, ({ identity }) => {
    const publisherKey = options.publisherKey ?? (source ? null : identity.signer.publicKey);
    return { type: 'namespace-add', name, log, root, publisherKey, source };
  });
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
