// FROST (RFC 9591). Members hold Shamir shards of the secret scalar, and the key exists nowhere.
import { toHex } from '../bytes.js';
import type { Custody } from './custody.js';
import { accept, assemble, clearsDealer, contribute, isContribution } from './frost-dealing.js';
import { isScalarOf, splitScalar } from './frost-math.js';
import { combine, isNonceCommitment, makeNonces, makeShare } from './frost-signing.js';

export const frost: Custody = {
  // A key generation in one process would hide nothing from that process, so it simply deals.
  async createKey(threshold, holders, random) {
    const { coefficients, publicShares, shards } = splitScalar(
      undefined,
      threshold,
      holders,
      random,
    );
    const binding = coefficients.map(toHex);
    const commitments = publicShares.map(toHex);
    return { key: { publicKey: binding[0] ?? '', threshold, commitments, binding }, shards };
  },
  isShardOf: (key, { index, shard }) => isScalarOf(shard, key.commitments[index]),
  makeNonces,
  isNonceCommitment,
  makeShare,
  combine,
  contribute,
  isContribution,
  assemble,
  accept,
  // The commitments let each holder check all that matters, from its own parts.
  checkersNeeded: () => 0,
  checkDealing: async () => undefined,
  clearsDealer,
};
