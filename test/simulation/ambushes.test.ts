// Each script states its own right outcome. `npm run simulate -- --ambushes` adds the larger quorums.

import { describe, expect, it } from 'vitest';
import { schemesLedBy } from '../support/schemes.js';
import { ambushesUnder } from './ambushes/index.js';

describe.each(schemesLedBy('frost'))('under %s, the quorum keeps its rules', (scheme) => {
  const small = ambushesUnder(scheme).filter(({ members }) => members === 4);
  it.each(small)('$title', async ({ run }) => {
    const { history } = await run();
    const last = history.entries.findLast(({ request }) => request.type !== 'snapshot');
    expect(last.request.type).toBe('epoch');
  });
});
