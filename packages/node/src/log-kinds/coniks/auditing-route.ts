// Answers the auditing requests of CONIKS clients, from the STRs in the ledger.
import { Readable } from 'node:stream';
import { checkIsComplete, type PublicState, stillFetching } from '@quorate/client/documents';
import { type Hex, invariant, QuorateError } from '@quorate/core';
import {
  formatJson,
  readAuditingRequest,
  statuses,
  strInRecord,
  strToJson,
} from '@quorate/core/coniks';
import type { NextTurn, Operation } from '@quorate/host/http-server';
import { type Entry, epochIndexKey } from '@quorate/protocol';
import type { FastifyInstance } from 'fastify';

const strsPerTurn = 32;

/** The STR of epoch 0 is in the change that added the namespace. */
function recordIn({ request }: Entry): Hex | undefined {
  if (request.type === 'epoch') return request.record;
  const action = request.type === 'change' ? request.change.action : undefined;
  const log = action?.type === 'namespace-add' ? action.log : undefined;
  return log?.kind === 'coniks' ? log.firstRecord : undefined;
}

async function* historyOf(
  { archive }: PublicState,
  name: string,
  first: number,
  last: number,
  nextTurn: NextTurn,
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
function answerAuditing(
  state: PublicState,
  request: string,
  nextTurn: NextTurn,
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

export const auditingOperation: Operation = {
  id: 'auditConiks',
  method: 'post',
  path: '/coniks',
  summary: "Answer a CONIKS client's auditing request, in the JSON of coniks-go",
  body: 'application/json',
  answers: { 200: ['The STRs, or a failure in the field Error', 'application/json'] },
};

/** The status is in the body, as CONIKS clients expect. */
export function addAuditingRoute(
  app: FastifyInstance,
  state: PublicState,
  nextTurn: NextTurn,
): void {
  app.post<{ Body: Buffer | undefined }>('/coniks', ({ body }, reply) => {
    checkIsComplete(state);
    // Now, since an answer that has begun can no longer say so.
    if (state.archive.isFetching) throw stillFetching();
    const pieces = answerAuditing(state, body?.toString() ?? '', nextTurn);
    return reply.type('application/json').send(Readable.from(pieces, { objectMode: false }));
  });
}
