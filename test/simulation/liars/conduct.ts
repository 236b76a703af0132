import { turnOf } from '../../../packages/protocol/src/ledger/ballots.js';
import { type Conduct, type Host, honest } from '../world/host.js';
import { ballotLies } from './ballot-lies.js';
import type { Cabal } from './cabal.js';
import { ceremonyLies } from './ceremony-lies.js';
import { falseOffers } from './false-offers.js';
import type { Lie } from './lie.js';

/** Tells these lies to the victims, each time with the given chance. */
export function lyingConduct(
  cabal: Cabal,
  liar: Host,
  lies: Lie[],
  chance: number,
  spared: Host[] = [],
): Conduct {
  const { dice } = cabal;
  return (outgoing) => {
    const { to, message } = outgoing;
    const fitting = lies.filter(({ types }) => types.includes(message.type));
    const isSpared = to === liar.key || spared.some(({ key }) => key === to);
    if (fitting.length === 0 || isSpared || !dice.chance(chance)) return [outgoing];
    const told = dice.pick(fitting).tell(message, { cabal, dice, liar, to });
    return [told].flat().map((sent) => ({ to, message: sent }));
  };
}

/** When a liar strikes at its victim. At all other times it is blameless. */
const moments: Record<string, (victim: Host) => boolean> = {
  always: () => true,
  'while it leads': ({ disk }) => disk.voting?.opened !== undefined,
  'while it is locked': ({ disk }) => Boolean(disk.voting?.lock),
  'at its turn': ({ disk: { ledger, voting }, name }) =>
    turnOf(ledger, voting?.wish ?? 0, name) === 0,
};

function sparedBy({ dice, world, victim }: Cabal): Host[] {
  if (victim) return world.hosts.filter((host) => host !== victim);
  return dice.sample(world.hosts, dice.pick([0, 0, 1, world.hosts.length >> 1]));
}

/** A few lies for each liar, since all at once would hide the subtle behind the crude. */
export function corrupt(cabal: Cabal): void {
  const { dice, world, victim } = cabal;
  for (const liar of cabal.liars) {
    const lies = [
      ...dice.sample(ballotLies, dice.between(1, 5)),
      ...dice.sample(ceremonyLies, dice.between(0, 3)),
    ];
    const lying = lyingConduct(cabal, liar, lies, dice.pick([0.3, 0.7, 1]), sparedBy(cabal));
    world.trace.note(liar.label, `is a liar: ${lies.map(({ name }) => name).join('; ')}`);
    liar.conduct = lying;
    liar.offers = falseOffers(cabal, liar);
    if (!victim) continue;
    const [moment, isNow] = dice.pick(Object.entries(moments));
    world.trace.note(liar.label, `lies to ${victim.label} alone, ${moment}`);
    liar.conduct = (outgoing) => (isNow(victim) ? lying : honest)(outgoing);
  }
}
