import { isSigningKey, logKindOf, QuorateError, type Verify } from '@quorate/core';
import { limits } from '../limits.js';
import type { Ledger, Namespace } from '../schemas/ledger.js';
import type { EpochRequest, NamespaceAdd, NamespaceUpdate } from '../schemas/requests.js';
import { checkPublisher } from './authority.js';

export function namespaceNamed(ledger: Pick<Ledger, 'namespaces'>, name: string): Namespace {
  const namespace = ledger.namespaces.find((candidate) => candidate.name === name);
  if (namespace) return namespace;
  throw new QuorateError(
    'namespace-unknown',
    `There is no namespace "${name}". Add it with "quorate namespace add ${name}".`,
  );
}

function withNamespace(ledger: Ledger, changed: Namespace): Ledger {
  const namespaces = ledger.namespaces.map((old) => (old.name === changed.name ? changed : old));
  return { ...ledger, namespaces };
}

function checkHasAuthority({ name, log, publisherKey, source }: Namespace): void {
  const { records, sourceProtocols } = logKindOf(log);
  if (source && !sourceProtocols.includes(new URL(source).protocol)) {
    const forms = sourceProtocols.map((protocol) => `${protocol}//`).join(' or ');
    throw new QuorateError('entry-invalid', `The source of "${name}" must start with ${forms}.`);
  }
  if (!publisherKey && !source && !records) {
    throw new QuorateError('entry-invalid', `"${name}" needs a publisher key or a source.`);
  }
  if (publisherKey && !isSigningKey(publisherKey)) {
    throw new QuorateError('entry-invalid', 'The publisher key is not a usable Ed25519 key.');
  }
}

/** A log that signs its steps starts from the first that it signed. */
function checkFirstRecord({ log, root }: NamespaceAdd, verify: Verify): void {
  const { records } = logKindOf(log);
  if (!records) return;
  if (!isSigningKey(records.signingKey)) {
    throw new QuorateError('entry-invalid', 'The signing key is not a usable Ed25519 key.');
  }
  const { epoch, current } = records.stepIn(records.first, verify);
  if (epoch !== 0 || root.epoch !== 0 || root.digest !== current) {
    throw new QuorateError('entry-invalid', 'The root must be the signed one of epoch 0.');
  }
}

export function addNamespace(ledger: Ledger, action: NamespaceAdd, verify: Verify): Ledger {
  const { name, log, root, publisherKey, source } = action;
  // Names become paths, and some file systems ignore case.
  const twin = ledger.namespaces.find((other) => other.name.toLowerCase() === name.toLowerCase());
  if (twin) {
    throw new QuorateError(
      'namespace-exists',
      `The namespace "${twin.name}" exists already. Choose another name.`,
    );
  }
  if (name.toLowerCase() === 'index.html') {
    throw new QuorateError('namespace-exists', 'A mirror needs the name "index.html" for itself.');
  }
  if (ledger.namespaces.length >= limits.namespacesMax) {
    throw new QuorateError(
      'limit-exceeded',
      `A quorum audits at most ${limits.namespacesMax} namespaces.`,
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
  checkHasAuthority(added);
  checkFirstRecord(action, verify);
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
  checkHasAuthority(updated);
  return withNamespace(ledger, updated);
}

export function appendEpoch(ledger: Ledger, request: EpochRequest, verify: Verify): Ledger {
  const namespace = namespaceNamed(ledger, request.namespace);
  checkPublisher(ledger, namespace, request, verify);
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
function checkExtends({ name, root, latest }: Namespace, request: EpochRequest): void {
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
    const mayBeMisnamed = !request.record && epoch === latest.epoch && previous === latest.digest;
    const remedy = mayBeMisnamed
      ? 'If the blob is named after the epoch it starts from, name it after the one it ends at.'
      : 'The directory has two histories: tell its operator.';
    throw new QuorateError(
      'fork',
      `Epoch ${epoch} of "${name}" is signed already, for a different step. ${remedy}`,
    );
  }
  if (previous !== latest.digest && request.record) {
    throw new QuorateError(
      'link-broken',
      `Epoch ${epoch} of "${name}" is validly signed, but does not link to the signed epoch ${latest.epoch}. If the directory has another history, submit its earlier epochs too, so that the fork is proven.`,
    );
  }
  if (previous !== latest.digest) {
    throw new QuorateError(
      'fork',
      `Epoch ${epoch} of "${name}" starts from ${previous}, but the root signed for epoch ${latest.epoch} is ${latest.digest}. Check the namespace's root and configuration; if they are right, the directory has two histories.`,
    );
  }
}
