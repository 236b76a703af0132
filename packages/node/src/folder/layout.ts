import { join } from 'node:path';
import { keyFolderPaths } from '@quorate/host/identity';

export type Part =
  | 'identity'
  | 'quorum'
  | 'config'
  | 'card'
  | 'shards'
  | 'ledger'
  | 'votes'
  | 'spool'
  | 'evidence'
  | 'addresses'
  | 'former'
  | 'left';

export function pathsIn(dir: string): Record<Part, string> {
  return {
    ...keyFolderPaths(dir),
    config: join(dir, 'config.json'),
    card: join(dir, 'card.json'),
    shards: join(dir, 'shards.json'),
    ledger: join(dir, 'ledger'),
    votes: join(dir, 'votes.json'),
    spool: join(dir, 'spool'),
    evidence: join(dir, 'evidence'),
    former: join(dir, 'former'),
    left: join(dir, 'left.json'),
  };
}
