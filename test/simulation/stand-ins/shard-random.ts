// Takes the place of 'shamir-secret-sharing/csprng', so that a seed gives the same shards.
import { Dice } from '../world/dice.js';

let dice = new Dice(0);

export function seedShardLibrary(source: Dice): void {
  dice = source;
}

export function getRandomBytes(length: number): Uint8Array {
  return dice.bytes(length);
}
