// Split views: whether others were shown the history that this client was.
import { checkFields, checkOptions, text } from '../../../arguments.js';
import { type VerifyOptions, verifyAttestation } from '../../../attestation.js';
import { QuorateError } from '../../../errors.js';
import { comparisonOptions } from '../../../options.js';
import { formatJson } from '../json.js';
import { readStrs } from '../messages.js';
import { linkHashOf, strToJson } from '../str.js';
import { ConiksContradiction } from './contradiction.js';
import { type History, joined, latestOf, strAt, tooOld } from './history.js';
import type { State } from './state.js';

export interface ConiksCompareOptions {
  /** How many of the client's newest epochs may stay unconfirmed. The default is 0. */
  lagEpochsMax?: number;
}

export interface ConiksQuorum extends VerifyOptions {
  /** The quorum's pinned key, in hex. */
  publicKey: string;
  /** What the quorum calls this directory. */
  namespace: string;
}

export interface ConiksAgreement {
  /** Both views are the same up to and including this epoch. */
  epoch: number;
  /** How many later epochs the client holds. The comparison says nothing of them. */
  lagEpochs: number;
}

/** Whoever hides a fork would offer an epoch from before it, so an old one is not enough. */
function agreementAt(
  epoch: number,
  history: History,
  { lagEpochsMax = 0 }: ConiksCompareOptions,
): ConiksAgreement {
  const latestEpoch = latestOf(history).epoch;
  const lagEpochs = latestEpoch - epoch;
  if (lagEpochs <= lagEpochsMax) return { epoch, lagEpochs };
  throw new QuorateError(
    'root-stale',
    `The views agree up to epoch ${epoch}, but the client is at epoch ${latestEpoch}, which stays unconfirmed. Compare again with that epoch.`,
  );
}

export function compareWithRange(
  state: State,
  response: string,
  options: ConiksCompareOptions,
): { state: State; agreement: ConiksAgreement } {
  checkOptions(options, 'The options', comparisonOptions);
  const range = readStrs(response);
  const history = joined(state.history, range, state.signingKey);
  const agreement = agreementAt(latestOf(range).epoch, history, options);
  return { state: { ...state, history }, agreement };
}

export function compareWithAttestation(
  history: History,
  json: unknown,
  quorum: ConiksQuorum & ConiksCompareOptions,
): ConiksAgreement {
  checkOptions(quorum, 'The options', comparisonOptions);
  checkFields(quorum, 'The options', { publicKey: text, namespace: text });
  const attestation = verifyAttestation(json, quorum.publicKey, quorum);
  const { namespace, epoch, digest } = attestation;
  if (namespace !== quorum.namespace) {
    throw new QuorateError(
      'namespace-unknown',
      `The attestation of epoch ${epoch} is for ${JSON.stringify(namespace)}, not ${JSON.stringify(quorum.namespace)}.`,
    );
  }
  if (epoch < history[0].epoch) throw tooOld(epoch, history);
  const held = strAt(history, epoch);
  if (!held) {
    const latestEpoch = latestOf(history).epoch;
    throw new QuorateError(
      'epoch-gap',
      `The client cannot compare epoch ${epoch}: it is at epoch ${latestEpoch}. Get that epoch's attestation, or catch up first.`,
    );
  }
  if (linkHashOf(held) === digest) return agreementAt(epoch, history, quorum);
  throw new ConiksContradiction(
    'fork',
    `For epoch ${epoch} the quorum attests the link hash ${digest}, but this client was shown ${linkHashOf(held)}. Unless ${JSON.stringify(namespace)} is another directory, the view is split.`,
    epoch,
    [formatJson(strToJson(held)), formatJson(attestation)],
  );
}
