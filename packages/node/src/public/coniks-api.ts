// Answers the auditing requests of CONIKS clients, from the STRs in the ledger.
import { invariant, QuorateError } from '@quorate/core';
import {
  formatJson,
  readAuditingRequest,
  statuses,
  strInRecord,
  strToJson,
} from '@quorate/core/coniks';
import { epochIndexKey, recordIn } from '@quorate/protocol';
import type { PublicState } from './documents.js';

const strsPerTurn = 32;

async function* historyOf(
  { archive }: PublicState,
  name: string,
  first: number,
  last: number,
  nextTurn: () => Promise<void>,
): AsyncGenerator<string> {
  let text = `{"Error":${statuses.success},"DirectoryResponse":{"STR":[`;
  for (let epoch = first; epoch <= last; epoch++) {
    if ((epoch - first) % strsPerTurn === 0) {
      yield text;
      text = '';
      await nextTurn();
    }
    const decision = archive.decisionFor(epochIndexKey(name, epoch));
    const record = decision && recordIn(decision.entry);
    invariant(record, 'the ledger holds the STR of each signed epoch');
    text += (epoch === first ? '' : ',') + formatJson(strToJson(strInRecord(record)));
  }
  yield `${text}]}}`;
}

/** The response, in pieces, since a range may be of any length. */
export function answerAuditing(
  state: PublicState,
  request: string,
  nextTurn: () => Promise<void>,
): Iterable<string> | AsyncIterable<string> {
  const failure = (status: number): string[] => [formatJson({ Error: status })];
  try {
    const { identity, startEpoch, endEpoch } = readAuditingRequest(request);
    const namespace = state
      .ledger()
      .namespaces.find(({ log, root }) => log.kind === 'coniks' && root.digest === identity);
    if (!namespace) return failure(statuses.directoryUnknown);
    if (startEpoch > endEpoch || endEpoch > namespace.latest.epoch) {
      return failure(statuses.malformed);
    }
    return historyOf(state, namespace.name, Number(startEpoch), Number(endEpoch), nextTurn);
  } catch (error) {
    if (error instanceof QuorateError) return failure(statuses.malformed);
    throw error;
  }
}
