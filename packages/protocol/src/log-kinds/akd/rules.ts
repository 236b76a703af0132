// An akd log signs nothing itself. Its steps come from a publisher, or from the pinned source.
import { QuorateError } from '@quorate/core';
import type { AkdLog } from '@quorate/core/akd';
import { configurationWithEmptyRoot } from '@quorate/core/akd/fit';
import { z } from 'zod';
import { plainText } from '../../fields.js';
import { limits } from '../../limits.js';
import { publicationStatement } from '../epoch-request.js';
import type { LogRules } from '../log-rules.js';

export const akdLogSchema = z.strictObject({
  kind: z.literal('akd'),
  configuration: z.discriminatedUnion('name', [
    z.strictObject({ name: z.literal('whatsapp_v1') }),
    z.strictObject({ name: z.literal('experimental'), domainLabel: plainText(256) }),
  ]),
});

export const akdRules: LogRules<AkdLog> = {
  sourceProtocols: ['http:', 'https:', 'file:'],

  checkSettings({ name, publisherKey, source }) {
    if (publisherKey || source) return;
    throw new QuorateError('entry-invalid', `"${name}" needs a publisher key or a source.`);
  },

  checkAuthority(quorum, namespace, request, verify) {
    if (request.record) {
      throw new QuorateError(
        'entry-invalid',
        `"${namespace.name}" takes proofs, not signed roots.`,
      );
    }
    const { publication } = request;
    // Here each voter establishes authority itself, by fetching from the source.
    if (!publication && namespace.source) return;

    const { publisherKey } = namespace;
    const isAuthorized =
      publication &&
      publisherKey &&
      verify(
        publication.signature,
        publicationStatement(quorum, namespace.name, request, publication),
        publisherKey,
      );
    if (!isAuthorized) {
      const remedy = publisherKey
        ? `Submit with the folder that holds its publisher key, ${publisherKey}.`
        : 'It has no publisher key, and takes epochs from its source alone.';
      throw new QuorateError(
        'unauthorized',
        `The sender may not publish epochs of "${namespace.name}". ${remedy}`,
      );
    }
    if (publication.proofBytes > limits.proofBytesMax) {
      throw new QuorateError(
        'proof-too-large',
        `The proof has ${publication.proofBytes} bytes; the limit is ${limits.proofBytesMax}.`,
      );
    }
  },

  readRecord() {
    throw new QuorateError('entry-invalid', 'An akd log signs no records.');
  },

  mistakeIn: ({ epoch, previous }, { latest }) =>
    epoch === latest.epoch && previous === latest.digest
      ? 'If the blob is named after the epoch it starts from, name it after the one it ends at.'
      : undefined,

  unlinkedCode: 'fork',
  describeUnlinked({ epoch, previous }, { name, log, latest }) {
    const [fitting, assumed] = [configurationWithEmptyRoot(previous), log.configuration.name];
    if (fitting && fitting !== assumed) {
      const label = fitting === 'experimental' ? " and the log's --domain-label" : '';
      return `Epoch ${epoch} starts from the empty tree of the configuration ${fitting}, but "${name}" was added with ${assumed}. If this is the right log, add another namespace with --configuration ${fitting}${label}.`;
    }
    return `Epoch ${epoch} of "${name}" starts from ${previous}, but the root signed for epoch ${latest.epoch} is ${latest.digest}. Check the namespace's root and configuration; if they are right, the directory has two histories.`;
  },
};
