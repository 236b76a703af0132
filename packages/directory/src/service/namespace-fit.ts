// Says what keeps the quorum's namespace from taking this directory's epochs.
import type { QuorumClient } from '@quorate/client';
import { readJson, urlReader } from '@quorate/client/documents';
import { type Hex, logKindOf, QuorateError, toHex } from '@quorate/core';
import type { AkdConfiguration } from '@quorate/core/akd';
import { findNamespace, type Lineage, type Namespace } from '@quorate/protocol';
import type { Registry } from '../registry/registry.js';
import type { TreeWriter } from '../tree/tree-writer.js';

/** What the directory needs its namespace to be. */
export interface Wanted {
  namespace: string;
  directoryKey: Hex;
  configuration: AkdConfiguration;
}

class NamespaceMisfit extends QuorateError {}

/** Whether the namespace has to be added or changed, so that trying again will not help until then. */
export function needsAdmin(error: QuorateError): boolean {
  return error instanceof NamespaceMisfit || error.code === 'namespace-disabled';
}

export function addCommandFor({ namespace, directoryKey, configuration }: Wanted): string {
  const hashing =
    configuration.name === 'experimental'
      ? ` --configuration experimental --domain-label ${JSON.stringify(configuration.domainLabel)}`
      : '';
  return `quorate namespace add ${namespace} --publisher-key ${directoryKey}${hashing}`;
}

function setCommandFor({ namespace, directoryKey }: Wanted): string {
  return `quorate namespace set ${namespace} --publisher-key ${directoryKey}`;
}

function notAdded(wanted: Wanted): NamespaceMisfit {
  return new NamespaceMisfit(
    'namespace-unknown',
    `The quorum has no namespace "${wanted.namespace}" yet. An admin must run: ${addCommandFor(wanted)}`,
  );
}

function notPublisher(wanted: Wanted): NamespaceMisfit {
  return new NamespaceMisfit(
    'unauthorized',
    `The publisher key of "${wanted.namespace}" is not this directory's. If that namespace is meant for it, an admin must run: ${setCommandFor(wanted)}`,
  );
}

/** Members hang up on a key that no namespace names, so only their read API can tell why. */
async function whyUnknown({ roster }: Lineage, wanted: Wanted): Promise<NamespaceMisfit> {
  for (const { httpUrl } of roster.members) {
    const info = httpUrl && (await readJson(urlReader(httpUrl), 'info').catch(() => null));
    const { logs } = Object(info);
    if (!Array.isArray(logs)) continue;
    return logs.includes(wanted.namespace) ? notPublisher(wanted) : notAdded(wanted);
  }
  return new NamespaceMisfit(
    'unauthorized',
    `No namespace has this directory's key as its publisher key. An admin must run: ${addCommandFor(wanted)}; or, if "${wanted.namespace}" exists: ${setCommandFor(wanted)}`,
  );
}

async function holds(tree: TreeWriter, { epoch, digest }: Namespace['root']): Promise<boolean> {
  return epoch <= tree.epoch && toHex(await tree.rootHash(epoch)) === digest;
}

async function checkSettings(
  tree: TreeWriter,
  namespace: Namespace,
  wanted: Wanted,
): Promise<void> {
  const { name, log, root, publisherKey } = namespace;
  const theirs = logKindOf(log).description;
  const own = logKindOf({ kind: 'akd', configuration: wanted.configuration }).description;
  const remedy =
    'A namespace keeps that for good, so this directory needs another name: see "quorate directory init".';
  if (theirs !== own) {
    const message = `"${name}" was added for a log of ${theirs}, but this directory is ${own}.`;
    throw new NamespaceMisfit('folder-damaged', `${message} ${remedy}`);
  }
  if (publisherKey !== wanted.directoryKey) throw notPublisher(wanted);
  if (!(await holds(tree, root))) {
    const message = `"${name}" was added with the root ${root.epoch}/${root.digest}, which this store does not hold.`;
    throw new NamespaceMisfit(
      'folder-damaged',
      `${message} Unless the store is an old copy, that root is wrong. ${remedy}`,
    );
  }
}

/** Whether a restored store has missed only empty epochs, which it can make again just the same. */
async function hasMissedNothing(
  registry: Registry,
  { digest }: Namespace['root'],
): Promise<boolean> {
  const { tree, isRestored, hasUnsealed } = registry;
  return isRestored && !hasUnsealed && (await holds(tree, { epoch: tree.epoch, digest }));
}

/** A store from an old backup would sign a second root for some epoch, and convict itself. */
async function checkSameHistory(registry: Registry, { name, latest }: Namespace): Promise<void> {
  if (await holds(registry.tree, latest)) return;
  if (latest.epoch > registry.tree.epoch && (await hasMissedNothing(registry, latest))) return;
  throw new QuorateError(
    'folder-damaged',
    `A member says that "${name}" has the root ${latest.digest} at epoch ${latest.epoch}, which this store does not hold. Nothing is published. Check that the store is not an old copy.`,
  );
}

/** @throws QuorateError unless the quorum has a namespace for this directory and its history. */
export async function fittingNamespace(
  client: QuorumClient,
  registry: Registry,
  wanted: Wanted,
): Promise<Namespace> {
  const { report } = await client.connect().catch(async (error: unknown) => {
    const isStranger = error instanceof QuorateError && error.code === 'unauthorized';
    throw isStranger ? await whyUnknown(client.lineage, wanted) : error;
  });
  const namespace = findNamespace(report, wanted.namespace);
  if (!namespace) throw notAdded(wanted);
  await checkSettings(registry.tree, namespace, wanted);
  await checkSameHistory(registry, namespace);
  return namespace;
}
