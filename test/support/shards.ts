import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { readIdentity } from '@quorate/host/identity';
import { pathsIn } from '@quorate/node/folder';
import type { HeldShard } from '@quorate/protocol';
import { readShards } from '../../packages/node/src/folder/shard-file.js';

export async function shardsIn(dir: string): Promise<HeldShard[]> {
  const paths = pathsIn(dir);
  return readShards(paths.shards, await readIdentity(paths.identity));
}

/** The files under `dir` that hold any of these secrets, in the clear or in an encoding of ours. */
export function filesHolding(dir: string, secrets: Buffer[]): string[] {
  const needles = secrets.flatMap((secret) => [
    secret,
    secret.toString('hex'),
    secret.toString('base64'),
  ]);
  return readdirSync(dir, { recursive: true, encoding: 'utf8' }).filter((name) => {
    const path = join(dir, name);
    return statSync(path).isFile() && needles.some((needle) => readFileSync(path).includes(needle));
  });
}
