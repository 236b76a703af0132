import { type Random, toHex } from '@quorate/core';
import { custodyOf, type Scheme } from '@quorate/core/custody';
import {
  type Genesis,
  type HeldShard,
  newestVersion,
  type Roster,
  rosterHashOf,
  thresholdOf,
  withRules,
} from '@quorate/protocol';
import { type Identity, identityOf, signerOf } from './identities.js';

export const foundedAtMs = Date.UTC(2025, 0, 1);

export interface Charter {
  scheme: Scheme;
  members: number;
  /** The members have yet to set up their key, as when each operator made its own identity. */
  keyless?: boolean;
  /** By default the newest. */
  rules?: number;
  /** A snapshot follows this many entries. By default there are none. */
  snapshotEntries?: number | undefined;
}

export interface Founding {
  genesis: Genesis;
  founders: { identity: Identity; shards: HeldShard[] }[];
}

/** Makes a quorum of `m1`, `m2` and so on, with the one admin `admin1`. */
export async function found(charter: Charter, random: Random): Promise<Founding> {
  const { scheme, members, keyless, rules = newestVersion } = charter;
  const identities = Array.from({ length: members }, (_, index) => identityOf(`m${index + 1}`));
  const dealt = keyless
    ? undefined
    : await custodyOf(scheme).createKey(thresholdOf(members), members, random);
  const roster: Roster = {
    generation: 0,
    members: identities.map(({ card }) => card),
    admins: { keys: [signerOf('admin1').publicKey], needed: 1 },
    scheme,
    key: dealt?.key ?? null,
    absent: [],
  };
  const origin = { generation: 0, ceremony: 0, rosterHash: rosterHashOf(roster) };
  const founders = identities.map((identity, index) => {
    const shard = dealt?.shards[index];
    return { identity, shards: shard ? [{ ...origin, shard: toHex(shard) }] : [] };
  });
  return { genesis: { createdAt: foundedAtMs, roster, ...withRules(rules) }, founders };
}
