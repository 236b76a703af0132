import type { Hex } from '@quorate/core';
import { nonceCommitmentsIn } from '../../../packages/protocol/src/ledger/statements.js';
import type { Host } from '../world/host.js';
import type { Observer, Outgoing } from '../world/observer.js';
import { demand } from './violation.js';

/** Rule 7: two signature shares from one pair of nonces would give away the shard. */
export class Nonces implements Observer {
  /** The vote, and the entry in it, that each commitment was made for. */
  readonly #uses = new Map<Hex, string>();
  /** The latest commitments of each host in each ballot. */
  readonly #commitments = new Map<string, Hex[]>();
  readonly #shares = new Map<Hex, Hex>();

  onSent(host: Host, { message }: Outgoing): void {
    if (message.type !== 'vote' && message.type !== 'commit') return;
    const place = JSON.stringify([host.label, message.height, message.ballot]);
    if (message.type === 'vote') {
      if (!message.nonceCommitment) return;
      const commitments = nonceCommitmentsIn(message);
      for (const [index, commitment] of commitments.entries()) {
        const use = `${message.signature} ${index}`;
        const isFresh = (this.#uses.get(commitment) ?? use) === use;
        demand(isFresh, 7, `${host.label} set aside the same nonces twice`);
        this.#uses.set(commitment, use);
      }
      this.#commitments.set(place, commitments);
      return;
    }
    for (const [index, { share }] of [message, ...(message.following ?? [])].entries()) {
      const commitment = this.#commitments.get(place)?.[index];
      if (!commitment || share === null) continue;
      const isOnlyShare = (this.#shares.get(commitment) ?? share) === share;
      demand(isOnlyShare, 7, `${host.label} made two shares from the same nonces`);
      this.#shares.set(commitment, share);
    }
  }
}
