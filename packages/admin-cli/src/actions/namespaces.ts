import type { Log } from '@quorate/core';
import { type NamespaceUpdate, namespaceNamed } from '@quorate/protocol';
import type { ChangeOptions, QuorumOptions } from '../flags/shared.js';
import { sourceUrlOf } from '../flags/source-url.js';
import { usage } from '../flags/values.js';
import { kinds } from '../log-kinds/index.js';
import { makeChange } from '../quorum/changes.js';
import { connected } from '../quorum/connection.js';
import { print } from '../terminal/output.js';
import { flagMissingQuorum, namespaceTable } from './status.js';

export async function add(
  name: string,
  options: ChangeOptions & { kind: Log['kind']; publisherKey?: string },
): Promise<void> {
  const { newNamespace } = await kinds[options.kind].actions();
  const { log, root, source, needsPublisher } = await newNamespace(options);
  await makeChange(options, ({ identity }) => {
    const publisherKey =
      options.publisherKey ?? (needsPublisher ? identity.signer.publicKey : null);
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
    ...(source !== undefined && { source: sourceUrlOf(source) }),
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
