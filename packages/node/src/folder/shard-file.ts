// Rule 6. Level keeps deleted values on disk, so shards have a file of their own.
import { dirname } from 'node:path';
import { secretMode, shredAfter, shredLeftovers } from '@quorate/host/files';
import { type Format, readVersioned, unreadable, writeVersioned } from '@quorate/host/formats';
import {
  decrypt,
  type Encrypted,
  encrypt,
  encryptedSchema,
  type Identity,
} from '@quorate/host/identity';
import { type HeldShard, heldShardSchema } from '@quorate/protocol';
import { z } from 'zod';
import { pathsIn } from './layout.js';

const shardFormat: Format<Encrypted> = {
  name: 'quorate-shards',
  version: 1,
  title: 'shard file',
  schema: encryptedSchema,
  mode: secretMode,
};

export async function readShards(path: string, identity: Identity): Promise<HeldShard[]> {
  const box = await readVersioned(path, shardFormat);
  const shards = decrypt(identity.storageKey, box, z.array(heldShardSchema));
  if (shards) return shards;
  throw unreadable(path, shardFormat.title, "it is damaged, or another node's");
}

export function writeShards(path: string, identity: Identity, shards: HeldShard[]): Promise<void> {
  const box = encrypt(identity.storageKey, shards);
  return shredAfter(path, () => writeVersioned(path, shardFormat, box));
}

/**
 * A crash in mid-write leaves a temporary file, whose shards would outlive their generation.
 * One of the identity could hold the key to them without the passphrase.
 */
export async function shredUnfinishedWrites(path: string): Promise<void> {
  await shredLeftovers(path);
  await shredLeftovers(pathsIn(dirname(path)).identity);
}
