import type { Context } from '../context/context.js';
import { indexKeyOf, isAnswerTo } from '../ledger/archive.js';
import { witnessing } from '../log-kinds/index.js';
import type { Decision } from '../schemas/ledger.js';
import type { Request } from '../schemas/requests.js';

/** The decision that answers a request which came when the ledger had that height, if any does. */
export function answerTo(
  context: Context,
  request: Request,
  arrivedAt: number,
): Decision | undefined {
  if (request.type === 'checkpoint') {
    // The same request again asks for a fresh time, so an earlier entry is no answer.
    const height = witnessing.headWith(context.ledger, request)?.height ?? 0;
    return height > arrivedAt ? context.decisionAt(height) : undefined;
  }
  const indexKey = indexKeyOf(request);
  const filed = indexKey === undefined ? undefined : context.decisionFor(indexKey);
  return filed && isAnswerTo(request, filed.entry) ? filed : undefined;
}
