import { type Signer, toHex } from '@quorate/core';
import { approve, type Change, type ChangeRequest, type RosterChange } from '@quorate/protocol';
import type { Dice } from '../world/dice.js';
import { signerOf } from '../world/identities.js';
import type { World } from '../world/world.js';
import { Client } from './client.js';

const changeLifeMs = 3_600_000;

/** All who may ever be admins. The roster says which of them are. */
export const adminSigners = ['admin1', 'admin2', 'admin3'].map(signerOf);

export function rosterChange(parts: Partial<RosterChange> = {}): RosterChange {
  return { type: 'roster', add: [], remove: [], move: [], absent: [], ...parts };
}

/** Writes and approves changes for the latest generation. */
export class Admins {
  readonly client: Client;
  readonly #world: World;
  readonly #dice: Dice;

  constructor(world: World) {
    this.#world = world;
    this.#dice = world.dice.fork();
    this.client = new Client(world);
  }

  /** Has no authority unless the approvers happen to be the admins. */
  write(action: Change['action'], approvers: Signer[]): ChangeRequest {
    const { quorum, history, wallMs } = this.#world;
    const change: Change = {
      quorum,
      generation: history.roster.generation,
      expiresAt: wallMs + changeLifeMs,
      nonce: toHex(this.#dice.bytes(16)),
      action,
    };
    const unsigned: ChangeRequest = { type: 'change', change, approvals: [] };
    return approvers.reduce((request, admin) => approve(admin, request), unsigned);
  }

  /** The change with just as many approvals as it needs. */
  approved(action: Change['action']): ChangeRequest {
    const { keys, needed } = this.#world.history.roster.admins;
    const admins = adminSigners.filter(({ publicKey }) => keys.includes(publicKey));
    return this.write(action, this.#dice.sample(admins, needed));
  }

  /** An approved change that the quorum is allowed to accept. */
  sound(action: Change['action']): ChangeRequest {
    return this.#world.validity.vouchFor(this.approved(action));
  }

  /** Sees a change other than of the roster through, writing it anew whenever the roster overtakes it. */
  async enact(action: Change['action']): Promise<void> {
    while (
      (await this.client.expect(this.sound(action), ['granted', 'change-stale'])) !== 'granted'
    ) {
      await this.#world.scheduler.sleep(200);
    }
  }
}
