import { checkArgument, type Rule, text } from '../../../arguments.js';
import { refuseErrorAnswer } from '../../../error-answer.js';
import { attempt } from '../../../errors.js';
import {
  type ConiksAgreement,
  type ConiksCompareOptions,
  type ConiksQuorum,
  compareWithAttestation,
  compareWithRange,
} from './compare.js';
import { latestOf } from './history.js';
import type { ConiksRequest } from './response.js';
import {
  type ConiksClientState,
  initialState,
  readState,
  type State,
  stateToJson,
} from './state.js';
import { type ConiksAnswer, verifyResponse } from './verify-response.js';

/** Parsing would round its integers. */
const unparsed: Rule = { ...text, expected: 'the text that was received, unparsed' };
/** Longer text is no error answer, and is parsed only within the bounds for a response. */
const errorAnswerLengthMax = 4096;

function checkReceived(received: string, subject: string): void {
  checkArgument(received, subject, unparsed);
  if (received.length > errorAnswerLengthMax) return;
  const json: unknown = attempt(() => JSON.parse(received));
  refuseErrorAnswer(json, subject, 'message-malformed');
}

/**
 * Verifies what one CONIKS directory says. It does no I/O: the caller fetches responses, passes
 * them as the text that was received, and saves `toJSON()` after each success. A method that
 * throws a QuorateError has changed nothing.
 */
export class ConiksClient {
  #state: State;

  private constructor(state: State) {
    this.#state = state;
  }

  /** `signingKey` is in hex. `trusted` is the JSON of one STR, or of a response that holds some. */
  static start(signingKey: string, trusted: string): ConiksClient {
    checkArgument(signingKey, 'The signing key', text);
    checkReceived(trusted, 'The trusted STR');
    return new ConiksClient(initialState(signingKey, trusted));
  }

  static fromJSON(state: unknown): ConiksClient {
    return new ConiksClient(readState(state));
  }

  toJSON(): ConiksClientState {
    return stateToJson(this.#state);
  }

  /** That of the newest trusted STR. */
  get epoch(): number {
    return latestOf(this.#state.history).epoch;
  }

  /** Checks the directory's response to a request, and remembers its STRs and any promise. */
  verify(request: ConiksRequest, response: string): ConiksAnswer {
    checkReceived(response, 'The response');
    const { state, answer } = verifyResponse(this.#state, request, response);
    this.#state = state;
    return answer;
  }

  /** Compares with the STRs that an auditor sent, and catches up on any that are newer. */
  compareWithRange(response: string, options: ConiksCompareOptions = {}): ConiksAgreement {
    checkReceived(response, 'The response');
    const { state, agreement } = compareWithRange(this.#state, response, options);
    this.#state = state;
    return agreement;
  }

  /** Compares with the quorum's attestation, as parsed from JSON, of an epoch that is held. */
  compareWithAttestation(
    attestation: unknown,
    quorum: ConiksQuorum & ConiksCompareOptions,
  ): ConiksAgreement {
    return compareWithAttestation(this.#state.history, attestation, quorum);
  }
}
