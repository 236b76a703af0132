// What liars hand to a member that restores a snapshot, or walks the trail back.
import { type Ledger, type Link, type Snapshot, trailBefore } from '@quorate/protocol';
import { stateHashOf } from '../../../packages/protocol/src/ledger/state.js';
import type { Head } from '../../../packages/protocol/src/log-kinds/tlog/schemas.js';
import type { Host } from '../world/host.js';
import type { Offers } from '../world/keeper.js';
import { type Cabal, flipped } from './cabal.js';

function withHeads(state: Ledger, alter: (head: Head) => Head | null): Ledger {
  const { witness } = state;
  const heads = witness?.heads.map((page) => page.map((head) => head && alter(head)));
  return witness && heads ? { ...state, witness: { ...witness, heads } } : state;
}

const alterations: ((state: Ledger) => Ledger)[] = [
  (state) => withHeads(state, () => null),
  (state) => withHeads(state, (head) => ({ ...head, root: flipped(head.root) })),
  (state) => withHeads(state, (head) => ({ ...head, signature: flipped(head.signature ?? '') })),
  (state) => ({ ...state, namespaces: state.namespaces.slice(1) }),
  (state) => ({ ...state, joined: (state.joined ?? 0) + 1 }),
  (state) => ({ ...state, trail: { height: 0, hash: state.quorum } }),
  (state) => ({
    ...state,
    keys: state.keys.map((key) => ({ ...key, endorsement: '00'.repeat(64) })),
  }),
];

function falseSnapshot(cabal: Cabal, { decision, state: sound }: Snapshot): Snapshot {
  const state = cabal.dice.pick(alterations)(sound);
  if (cabal.dice.chance(0.8)) return { decision, state };
  const request = { type: 'snapshot', stateHash: stateHashOf(state) } as const;
  const entry = { ...decision.entry, request };
  const commits = cabal.liars.map((liar) => cabal.commitOf(liar, entry, decision.ballot));
  return { decision: { ...decision, entry, commits }, state };
}

/** Each leaves out a lasting entry: this one, or the one before. */
function falseLink({ dice }: Cabal, { disk }: Host, link: Link): Link {
  const earlier = disk.linkAt(trailBefore(link).height);
  if (!earlier) return { decision: link.decision };
  return dice.pick([earlier, { ...link, before: trailBefore(earlier) }]);
}

export function falseOffers(cabal: Cabal, liar: Host): Offers {
  return {
    snapshot: (stored) => falseSnapshot(cabal, stored),
    link: (stored) => falseLink(cabal, liar, stored),
  };
}
