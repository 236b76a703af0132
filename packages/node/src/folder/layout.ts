import { join } from 'node:path';

export type Part =
  'identity' | 'quorum' | 'config' | 'card' | 'shards' | 'ledger' | 'votes' | 'spool' | 'evidence';

/** A node's folder has every part; an admin's or a publisher's has the first two. */
export function pathsIn(dir: string): Record<Part, string> {
  return {
    identity: join(dir, 'identity.json'),
    quorum: join(dir, 'quorum.json'),
    config: join(dir, 'config.json'),
    card: join(dir, 'card.json'),
    shards: join(dir, 'shards.json'),
    ledger: join(dir, 'ledger'),
    votes: join(dir, 'votes.json'),
    spool: join(dir, 'spool'),
    evidence: join(dir, 'evidence'),
  };
}
