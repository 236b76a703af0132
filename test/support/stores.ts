import { join } from 'node:path';
import { Lineage } from '@quorate/protocol';
import type { StorePlace } from '../../packages/node/src/store/database.js';
import { genesis, hashOf, verify } from '../../packages/protocol/test/quorum.js';
import { scratchDir } from './cli.js';

/** For a store of the quorum in `packages/protocol/test/quorum.ts`. It is not made yet. */
export function scratchStorePlace(): StorePlace {
  const dir = scratchDir();
  return {
    ledgerPath: join(dir, 'ledger'),
    votesPath: join(dir, 'votes.json'),
    ownKey: hashOf('owner'),
    lineage: new Lineage(genesis, [], verify),
  };
}
