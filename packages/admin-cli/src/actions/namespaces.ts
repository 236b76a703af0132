import { type Log, QuorateError } from '@quorate/core';
import { findNamespace, type NamespaceUpdate, namespaceNamed, rulesOf } from '@quorate/protocol';
import type { ChangeOptions, QuorumOptions } from '../flags/shared.js';
import { sourceUrlOf } from '../flags/source-url.js';
import { usage } from '../flags/values.js';
import { kinds } from '../log-kinds/index.js';
import type { Proposal } from '../log-kinds/kind-commands.js';
import { makeChange } from '../quorum/changes.js';
import { connected, flagMissingQuorum } from '../quorum/connection.js';
import { print, withProgress } from '../terminal/output.js';
import { namespaceTable } from './status.js';

type CheckedOptions = ChangeOptions & { unchecked?: boolean };

/** Adding a namespace signs its root, so a mistake that is found later costs the name. */
async function check(proposal: Proposal, options: CheckedOptions): Promise<void> {
  const { log, source } = proposal;
  // The members refuse a source of another kind of log, and say why.
  const isReadable = !source || rulesOf(log).sourceProtocols.includes(new URL(source).protocol);
  const { checkProposal } = await kinds[log.kind].actions();
  if (options.unchecked || !isReadable || !checkProposal) return;
  const checking = checkProposal(proposal, options);
  await withProgress(() => 'Checking the settings against the log', checking).catch(
    (error: unknown) => {
      if (!(error instanceof QuorateError)) throw error;
      const advice = 'Nothing was changed. To skip this check, give --unchecked.';
      throw new QuorateError(error.code, `${error.message} ${advice}`);
    },
  );
}

export async function add(
  name: string,
  options: CheckedOptions & { kind: Log['kind']; publisherKey?: string },
): Promise<void> {
  const { newNamespace } = await kinds[options.kind].actions();
  const { log, root, source, needsPublisher } = await newNamespace(options);
  await makeChange(options, async ({ identity, report }) => {
    // The members refuse a name that is taken, whatever the source holds.
    const isTaken = findNamespace(report, name) !== undefined;
    if (!isTaken) await check({ name, log, source, start: root, isNew: true }, options);
    const publisherKey =
      options.publisherKey ?? (needsPublisher ? identity.signer.publicKey : null);
    return { type: 'namespace-add', name, log, root, publisherKey, source };
  });
}

export function update(
  name: string,
  fields: Pick<NamespaceUpdate, 'disabled' | 'publisherKey' | 'source'>,
  options: CheckedOptions,
): Promise<void> {
  return makeChange(options, async ({ report }) => {
    const { revision, log, latest } = namespaceNamed(report, name);
    const { source } = fields;
    if (source) await check({ name, log, source, start: latest, isNew: false }, options);
    return { type: 'namespace-update', name, revision, ...fields };
  });
}

/** `false` comes from --no-source and --no-publisher-key. */
export function set(
  name: string,
  options: CheckedOptions & { source?: string | false; publisherKey?: string | false },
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

export function remove(name: string, options: ChangeOptions): Promise<void> {
  return makeChange(options, ({ report }) => {
    // The members can tell a name that was removed from one that never was, but a file skips them.
    if (options.out) namespaceNamed(report, name);
    return { type: 'namespace-remove', name };
  });
}

export function list(options: QuorumOptions): Promise<void> {
  return connected(options, (connection) => {
    const { namespaces } = connection.report;
    print(options, namespaces, namespaceTable(namespaces));
    flagMissingQuorum(connection);
  });
}
