import type { Conduct, Host } from '../world/host.js';
import { ballotLies } from './ballot-lies.js';
import type { Cabal } from './cabal.js';
import { ceremonyLies } from './ceremony-lies.js';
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

/** A few lies for each liar, since all at once would hide the subtle behind the crude. */
export function corrupt(cabal: Cabal): void {
  const { dice, world } = cabal;
  for (const liar of cabal.liars) {
    const lies = [
      ...dice.sample(ballotLies, dice.between(1, 5)),
      ...dice.sample(ceremonyLies, dice.between(0, 3)),
    ];
    const spared = dice.sample(world.hosts, dice.pick([0, 0, 1, world.hosts.length >> 1]));
    world.trace.note(liar.label, `is a liar: ${lies.map(({ name }) => name).join('; ')}`);
    liar.conduct = lyingConduct(cabal, liar, lies, dice.pick([0.3, 0.7, 1]), spared);
  }
}
