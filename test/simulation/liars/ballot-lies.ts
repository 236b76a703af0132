// What a liar makes of its own member's messages about ballots and the ledger.
import type { Hex } from '@quorate/core';
import { type Decision, type Lock, limits, type Message, type Refusal } from '@quorate/protocol';
import { lastEntryOf } from '../../../packages/protocol/src/ledger/runs.js';
import { entryHashOf } from '../../../packages/protocol/src/ledger/statements.js';
import { hashOf } from '../world/identities.js';
import { flipped } from './cabal.js';
import { type Lie, lie, type Occasion } from './lie.js';

const huge = Number.MAX_SAFE_INTEGER;
const pretext: Refusal = { code: 'proof-invalid', message: 'No.', culprits: [] };

/** A well-signed vote for whatever this leader proposed last, with nonces that it may spoil. */
function voteWith(
  { cabal, liar, to }: Occasion,
  spoil = (sound: Hex[]): Hex[] => sound,
): Message[] {
  const proposal = cabal.lastHeard(liar, to, 'propose');
  if (!proposal) return [];
  const { entry, ballot } = proposal;
  const commitments = cabal.noncesOf(liar, proposal).map(({ commitment }) => commitment);
  const { member: _, ...vote } = cabal.voteOf(liar, proposal, ballot, spoil(commitments));
  const entryHash = entryHashOf(lastEntryOf(proposal));
  return [{ type: 'vote', height: entry.height, ballot, entryHash, ...vote }];
}

/** The votes name only the last entry, so they still fit. */
function withOtherStart(lock: Lock): Lock {
  return { ...lock, entry: { ...lock.entry, parent: flipped(lock.entry.parent) } };
}

function falsified(decision: Decision, { cabal, dice, liar }: Occasion): Decision {
  const { entry, ballot, commits, signature } = decision;
  const other = { ...entry, timestamp: entry.timestamp + 1 };
  return dice.pick<Decision>([
    { ...decision, entry: other },
    { ...decision, entry: other, commits: commits.map(() => cabal.commitOf(liar, other, ballot)) },
    { ...decision, commits: commits.slice(0, 1) },
    { ...decision, signature: signature && flipped(signature) },
    { ...decision, signature: null },
  ]);
}

export const ballotLies: Lie[] = [
  lie('keeps its vote back', ['vote'], () => []),
  lie('signs badly', ['vote', 'commit'], (reply) => ({
    ...reply,
    signature: flipped(reply.signature),
  })),
  lie(
    'votes twice, and against its lock',
    ['superseded', 'locked', 'refused', 'vote'],
    (reply, occasion) => [...voteWith(occasion), reply],
  ),
  lie('commits to bad nonces', ['vote'], (_, occasion) => {
    const stolen = occasion.cabal.locks.at(-1)?.certificate.votes[0]?.nonceCommitment ?? null;
    const bad = occasion.dice.pick([null, '', '00'.repeat(64), hashOf('x'), stolen]);
    return voteWith(occasion, (sound) => (bad === null ? [] : [...sound.slice(1), bad]));
  }),
  lie('repeats its nonces across a run, or miscounts them', ['vote'], (_, occasion) =>
    voteWith(occasion, (sound) => {
      const first = sound.slice(0, 1);
      return occasion.dice.pick([
        sound.flatMap(() => first),
        sound.slice(1),
        [...sound, ...first].slice(-limits.runEntriesMax),
      ]);
    }),
  ),
  lie('spoils the end of its commit to a run', ['commit'], (commit, { dice }) => {
    const { following = [] } = commit;
    const [kept, last] = [following.slice(0, -1), following.at(-1)];
    if (!last) return commit;
    const spoiled = dice.pick([
      [],
      [{ ...last, share: null }],
      [{ ...last, share: last.share && flipped(last.share) }],
      [{ ...last, signature: commit.signature }],
    ]);
    const parts = [...kept, ...spoiled];
    return { ...commit, following: parts.length > 0 ? parts : undefined };
  }),
  lie('swaps the start of a run', ['certified', 'locked'], (sent) => ({
    ...sent,
    lock: withOtherStart(sent.lock),
  })),
  lie('reveals half a run', ['decided'], ({ decisions }, { dice }) => ({
    type: 'decided',
    decisions: decisions.slice(0, dice.between(1, decisions.length)),
  })),
  lie('votes, and then stalls', ['commit'], () => []),
  lie('sends a bad share', ['commit'], (commit, { dice }) => ({
    ...commit,
    share: dice.pick([null, '', 'ff'.repeat(32), commit.share && flipped(commit.share)]),
  })),
  lie('shows an old or forged lock', ['vote'], ({ height, ballot }, { cabal, dice }) => {
    if (cabal.locks.length === 0) return [];
    const old = dice.pick(cabal.locks.slice(-4));
    const forged = { entry: { ...old.entry, height }, certificate: { ...old.certificate, ballot } };
    return { type: 'locked', height, ballot, lock: dice.pick([old, forged, withOtherStart(old)]) };
  }),
  lie('claims a higher promise', ['vote', 'commit'], ({ height, ballot }) => ({
    type: 'superseded',
    height,
    ballot,
    by: { ...ballot, round: huge },
  })),
  lie('refuses on a pretext', ['vote'], ({ height, ballot }) => ({
    type: 'refused',
    height,
    ballot,
    refusal: pretext,
  })),
  lie('reverses its verdict', ['prepared'], (prepared) => ({
    ...prepared,
    refusal: prepared.refusal ? null : pretext,
  })),
  lie('inflates its ballots', ['propose'], (proposal, { dice }) => {
    const { ballot } = proposal;
    const inflated = [
      { round: ballot.round + 1 },
      { round: huge },
      { attempt: dice.between(1, 30) },
      { attempt: huge },
    ];
    return [...inflated.map((part) => ({ ...proposal, ballot: { ...ballot, ...part } })), proposal];
  }),
  lie('proposes another date to each member', ['propose'], (proposal, { dice }) => {
    const timestamp = proposal.entry.timestamp + dice.between(-90_000, 90_000);
    return { ...proposal, entry: { ...proposal.entry, timestamp } };
  }),
  lie('keeps certificates and decisions back', ['certified', 'decided'], () => []),
  lie('serves false entries', ['decided'], ({ decisions }, occasion) => ({
    type: 'decided',
    decisions: decisions.map((decision) => falsified(decision, occasion)),
  })),
  lie('serves one entry at a time', ['decided'], ({ decisions }) => ({
    type: 'decided',
    decisions: decisions.slice(0, 1),
  })),
  lie('misstates its height', ['status'], (status, { dice }) => ({
    ...status,
    height: dice.pick([0, status.height + 1, huge]),
  })),
  lie('claims to be ahead, and serves nothing', ['status', 'decided'], (sent) =>
    sent.type === 'status' ? { ...sent, height: huge } : [],
  ),
  lie('asks to close every height', ['status'], (status) => [
    status,
    { type: 'prepare', request: { type: 'close', height: status.height + 1 } },
  ]),
  lie('wishes for later rounds', ['status'], (status, { dice }) => ({
    ...status,
    wish: dice.pick([status.wish + 1, huge]),
  })),
  lie('never wishes, and always claims its turn', ['status'], (status) => ({
    ...status,
    wish: 0,
    waiting: true,
  })),
];
