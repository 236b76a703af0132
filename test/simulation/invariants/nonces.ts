import type { Hex } from '@quorate/core';
import type { Host } from '../world/host.js';
import type { Observer, Outgoing } from '../world/observer.js';
import { demand } from './violation.js';

/** Rule 7: two signature shares from one pair of nonces would give away the shard. */
export class Nonces implements Observer {
  /** The vote that each commitment was made for. */
  readonly #votes = new Map<Hex, Hex>();
  /** The latest commitment of each host in each ballot. */
  readonly #commitments = new Map<string, Hex>();
  readonly #shares = new Map<Hex, Hex>();

  onSent(host: Host, { message }: Outgoing): void {
    if (message.type !== 'vote' && message.type !== 'commit') return;
    const place = JSON.stringify([host.label, message.height, message.ballot]);
    if (message.type === 'vote') {
      if (!message.nonceCommitment) return;
      const { nonceCommitment, signature } = message;
      const isFresh = (this.#votes.get(nonceCommitment) ?? signature) === signature;
      demand(isFresh, 7, `${host.label} put the same nonces in two votes`);
      this.#votes.set(nonceCommitment, signature);
      this.#commitments.set(place, nonceCommitment);
      return;
    }
    const commitment = this.#commitments.get(place);
    if (!commitment || message.share === null) return;
    const isOnlyShare = (this.#shares.get(commitment) ?? message.share) === message.share;
    demand(isOnlyShare, 7, `${host.label} made two shares from the same nonces`);
    this.#shares.set(commitment, message.share);
  }
}
