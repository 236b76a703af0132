import { demand } from './invariants/violation.js';
import type { Attacker } from './liars/attacker.js';
import type { Cabal } from './liars/cabal.js';
import { type Certified, Siege } from './liars/siege.js';
import type { World } from './world/world.js';

export const monthMs = 30 * 86_400_000;
/** Time enough to close a height, with up to ten members and f of them down. */
const closingMsMax = 60_000;

/** The liars wish for ever later rounds, and tell no other lie. */
export function wishWildly({ liars }: Cabal): void {
  for (const liar of liars) {
    liar.conduct = ({ to, message }) => [
      { to, message: message.type === 'status' ? { ...message, wish: 1e9 } : message },
    ];
  }
}

/** Votes that a liar has kept must be of no use to it a little later. */
export async function expectVotesToLapse(siege: Siege, kept: Certified): Promise<void> {
  const { world } = siege.cabal;
  const { height } = kept.lock.entry;
  const endMs = world.scheduler.nowMs + closingMsMax;
  const isClosed = (): boolean =>
    siege.targets.every(
      ({ isUp, isHonest, disk }) => !isUp || !isHonest || disk.ledger.height >= height,
    );
  await world.scheduler.until(() => isClosed() || world.scheduler.nowMs > endMs);
  demand(isClosed(), 2, `height ${height} was left open, and its votes could be used at any time`);
}

/** Nobody asks for anything, while the liars keep a certificate and drive the rounds up. */
export async function idle(
  world: World,
  cabal: Cabal,
  attacker: Attacker | undefined,
): Promise<void> {
  world.trace.note('clients', 'fall silent');
  wishWildly(cabal);
  const leader = cabal.liars.find((liar) => liar.isUp && world.members.includes(liar));
  const siege = leader && new Siege(cabal, leader);
  const kept = siege && (await attacker?.bank(siege));
  if (siege && kept) await expectVotesToLapse(siege, kept);
  await world.scheduler.sleep(world.dice.between(5000, 20_000));
  world.skipWallTime(monthMs);
}
