import { isSigningKey, QuorateError, type Verify } from '@quorate/core';
import { limits } from '../limits.js';
import type { EpochRequest } from '../log-kinds/epoch-request.js';
import { rulesOf } from '../log-kinds/index.js';
import type { History, Ledger, Namespace } from '../schemas/ledger.js';
import type { NamespaceAdd, NamespaceRemove, NamespaceUpdate } from '../schemas/requests.js';
import { featuresOf } from '../versions.js';
import { needsNewerRules } from './upgrades.js';

type Listing = Pick<Ledger, 'namespaces' | 'removedNamespaces'>;

export function findNamespace({ namespaces }: Listing, name: string): Namespace | undefined {
  return namespaces.find((candidate) => candidate.name === name);
}

/** Also finds a namespace that was removed, since its attestations stay. */
export function findHistory(ledger: Listing, name: string): History | undefined {
  return findNamespace(ledger, name) ?? ledger.removedNamespaces?.find((one) => one.name === name);
}

export function namespaceNamed(ledger: Listing, name: string): Namespace {
  const namespace = findNamespace(ledger, name);
  if (namespace) return namespace;
  throw new QuorateError(
    'namespace-unknown',
    findHistory(ledger, name)
      ? `The namespace "${name}" was removed. Its attestations stay, and nothing more is signed.`
      : `There is no namespace "${name}". Add it with "quorate namespace add ${name}".`,
  );
}

function withNamespace(ledger: Ledger, changed: Namespace): Ledger {
  const namespaces = ledger.namespaces.map((old) => (old.name === changed.name ? changed : old));
  return { ...ledger, namespaces };
}

function checkSettings(namespace: Namespace): void {
  const { name, log, publisherKey, source } = namespace;
  const rules = rulesOf(log);
  if (source && !rules.sourceProtocols.includes(new URL(source).protocol)) {
    const forms = rules.sourceProtocols.map((protocol) => `${protocol}//`).join(' or ');
    throw new QuorateError('entry-invalid', `The source of "${name}" must start with ${forms}.`);
  }
  rules.checkSettings?.(namespace);
  if (publisherKey && !isSigningKey(publisherKey)) {
    throw new QuorateError('entry-invalid', 'The publisher key is not a usable Ed25519 key.');
  }
}

export function addNamespace(ledger: Ledger, action: NamespaceAdd, verify: Verify): Ledger {
  const { name, log, root, publisherKey, source } = action;
  // Names become paths, and some file systems ignore case.
  const isTwin = (other: History): boolean => other.name.toLowerCase() === name.toLowerCase();
  const twin = ledger.namespaces.find(isTwin);
  if (twin) {
    throw new QuorateError(
      'namespace-exists',
      `The namespace "${twin.name}" exists already. Choose another name.`,
    );
  }
  // Rule 1 holds for the name, which is all that an attestation tells.
  const removed = ledger.removedNamespaces?.find(isTwin);
  if (removed) {
    throw new QuorateError(
      'namespace-exists',
      `"${removed.name}" was removed, and its attestations stay, so the name cannot start another history. Choose another name.`,
    );
  }
  if (name.toLowerCase() === 'index.html') {
    throw new QuorateError('namespace-exists', 'A mirror needs the name "index.html" for itself.');
  }
  if (ledger.namespaces.length >= limits.namespacesMax) {
    throw new QuorateError(
      'limit-exceeded',
      `A quorum audits at most ${limits.namespacesMax} namespaces. Free a place with "quorate namespace remove".`,
    );
  }
  const added = {
    name,
    log,
    root,
    latest: root,
    publisherKey,
    source,
    disabled: false,
    revision: 0,
  };
  checkSettings(added);
  rulesOf(log).checkRoot?.(added, verify);
  return { ...ledger, namespaces: [...ledger.namespaces, added] };
}

export function updateNamespace(ledger: Ledger, action: NamespaceUpdate): Ledger {
  const namespace = namespaceNamed(ledger, action.name);
  if (action.revision !== namespace.revision) {
    throw new QuorateError(
      'change-stale',
      `"${action.name}" has changed since this change was written. Write and approve it again.`,
    );
  }
  const {
    disabled = namespace.disabled,
    publisherKey = namespace.publisherKey,
    source = namespace.source,
  } = action;
  const updated = { ...namespace, disabled, publisherKey, source, revision: action.revision + 1 };
  checkSettings(updated);
  return withNamespace(ledger, updated);
}

export function removeNamespace(ledger: Ledger, action: NamespaceRemove): Ledger {
  if (!featuresOf(ledger).removesNamespaces) throw needsNewerRules('remove a namespace');
  const { name, root, latest } = namespaceNamed(ledger, action.name);
  const { namespaces, removedNamespaces = [] } = ledger;
  if (removedNamespaces.length >= limits.removedNamespacesMax) {
    throw new QuorateError(
      'limit-exceeded',
      `A quorum removes at most ${limits.removedNamespacesMax} namespaces in its life. Disable this one instead.`,
    );
  }
  return {
    ...ledger,
    namespaces: namespaces.filter((other) => other.name !== name),
    removedNamespaces: [...removedNamespaces, { name, root, latest }],
  };
}

export function appendEpoch(ledger: Ledger, request: EpochRequest, verify: Verify): Ledger {
  const namespace = namespaceNamed(ledger, request.namespace);
  rulesOf(namespace.log).checkAuthority(ledger.quorum, namespace, request, verify);
  // A fork is still named in a disabled namespace, so that it becomes evidence.
  if (namespace.disabled && request.epoch > namespace.latest.epoch) {
    throw new QuorateError(
      'namespace-disabled',
      `"${namespace.name}" is disabled. Run "quorate namespace enable ${namespace.name}" to resume.`,
    );
  }
  checkExtends(namespace, request);
  const latest = { epoch: request.epoch, digest: request.current };
  return withNamespace(ledger, { ...namespace, latest });
}

/** Rule 1: one root for each epoch, and each extends the one before. */
function checkExtends(namespace: Namespace, request: EpochRequest): void {
  const { name, log, root, latest } = namespace;
  const rules = rulesOf(log);
  const { epoch, previous } = request;
  if (epoch < root.epoch) {
    throw new QuorateError(
      'epoch-before-root',
      `"${name}" is audited from epoch ${root.epoch}, so epoch ${epoch} cannot be signed. Submit epoch ${latest.epoch + 1}.`,
    );
  }
  if (epoch > latest.epoch + 1) {
    throw new QuorateError(
      'epoch-gap',
      `"${name}" is at epoch ${latest.epoch}, so epoch ${epoch} leaves a gap. Submit epoch ${latest.epoch + 1} first.`,
    );
  }
  if (epoch <= latest.epoch) {
    const remedy =
      rules.mistakeIn?.(request, namespace) ??
      'The directory has two histories: tell its operator.';
    throw new QuorateError(
      'fork',
      `Epoch ${epoch} of "${name}" is signed already, for a different step. ${remedy}`,
    );
  }
  if (previous !== latest.digest) {
    throw new QuorateError(rules.unlinkedCode, rules.describeUnlinked(request, namespace));
  }
}
