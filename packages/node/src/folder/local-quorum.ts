import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { toHex } from '@quorate/core';
import { custodyOf, type Scheme } from '@quorate/core/custody';
import {
  createKeyFolder,
  makeEmptyFolder,
  verifyNatively,
  writeQuorumFile,
} from '@quorate/host/identity';
import {
  checkSize,
  Lineage,
  newestVersion,
  type Roster,
  rosterHashOf,
  thresholdOf,
  withRules,
} from '@quorate/protocol';
import { pathsIn } from './layout.js';
import { createNodeFolder, joinQuorum } from './node-folder.js';

export interface LocalQuorumOptions {
  scheme: Scheme;
  /** One member for each pair. */
  ports: { wss: number; http: number }[];
  rules?: number;
  passphrase?: string | undefined;
}

/** Writes the folders of a whole quorum on loopback. This process sees every shard. */
export async function createLocalQuorum(
  dir: string,
  { scheme, ports, rules = newestVersion, passphrase }: LocalQuorumOptions,
): Promise<Lineage> {
  checkSize(ports.length);
  await makeEmptyFolder(dir, 0o755);
  const adminDir = join(dir, 'admin');
  const admin = await createKeyFolder(adminDir, passphrase);
  const nodes = await Promise.all(
    ports.map(({ wss, http }, index) => {
      const name = `node-${index + 1}`;
      const url = new URL(`wss://127.0.0.1:${wss}`).origin;
      const httpUrl = new URL(`http://127.0.0.1:${http}`).origin;
      return createNodeFolder(join(dir, name), { name, url, httpUrl }, passphrase);
    }),
  );

  const size = nodes.length;
  const { key, shards } = await custodyOf(scheme).createKey(thresholdOf(size), size, randomBytes);
  const roster: Roster = {
    generation: 1,
    members: nodes.map(({ card }) => card),
    admins: { keys: [admin.signer.publicKey], needed: 1 },
    scheme,
    key,
    absent: [],
  };
  const genesis = { createdAt: Date.now(), roster, ...withRules(rules) };
  const lineage = new Lineage(genesis, [], verifyNatively);
  const dealt = { generation: roster.generation, ceremony: 0, rosterHash: rosterHashOf(roster) };
  const held = shards.map((shard) => ({ ...dealt, shard: toHex(shard) }));
  for (const [index, { card, identity }] of nodes.entries()) {
    await joinQuorum(join(dir, card.name), identity, lineage, held.slice(index, index + 1));
  }
  await writeQuorumFile(pathsIn(adminDir).quorum, lineage);
  await writeQuorumFile(pathsIn(dir).quorum, lineage);
  return lineage;
}
