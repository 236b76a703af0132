// A CONIKS directory signs each step itself. That record, its STR, is both authority and proof.
import { isSigningKey, QuorateError } from '@quorate/core';
import { type ConiksLog, signedStepIn } from '@quorate/core/coniks';
import { z } from 'zod';
import { hex32 } from '../../fields.js';
import { recordSchema } from '../epoch-request.js';
import type { LogRules } from '../log-rules.js';

export const coniksLogSchema = z.strictObject({
  kind: z.literal('coniks'),
  signingKey: hex32,
  firstRecord: recordSchema,
});

export const coniksRules: LogRules<ConiksLog> = {
  sourceProtocols: ['tcp:', 'unix:'],

  checkRoot({ log, root }, verify) {
    if (!isSigningKey(log.signingKey)) {
      throw new QuorateError('entry-invalid', 'The signing key is not a usable Ed25519 key.');
    }
    const { epoch, current } = signedStepIn(log.firstRecord, log, verify);
    if (epoch !== 0 || root.epoch !== 0 || root.digest !== current) {
      throw new QuorateError('entry-invalid', 'The root must be the signed one of epoch 0.');
    }
  },

  checkAuthority(_quorum, { name, log }, request, verify) {
    const { epoch, previous, current, record, publication } = request;
    const step = record && !publication && signedStepIn(record, log, verify);
    if (step && step.epoch === epoch && step.previous === previous && step.current === current)
      return;
    throw new QuorateError(
      'unauthorized',
      `"${name}" takes only the steps that its directory signed.`,
    );
  },

  readRecord: (log, record, verify) => ({
    step: signedStepIn(record, log, verify),
    signer: log.signingKey,
  }),

  unlinkedCode: 'link-broken',
  describeUnlinked: ({ epoch }, { name, latest }) =>
    `Epoch ${epoch} of "${name}" is validly signed, but does not link to the signed epoch ${latest.epoch}. If the directory has another history, submit its earlier epochs too, so that the fork is proven.`,
};
