// Ways to get two entries signed at one height. Each works if one safeguard is missing.
import type { Decision, Run } from '@quorate/protocol';
import type { Certified, Siege } from './siege.js';

/** Returns the runs that it got signed. */
export type Fork = (siege: Siege, first: Run, second: Run) => Promise<(Decision[] | undefined)[]>;

/** Each half of the members is shown its own entry in one ballot, and then the other half's. */
const split: Fork = async (siege, first, second) => {
  const ballot = siege.nextBallot();
  const members = siege.cabal.dice.sample(siege.targets, siege.targets.length);
  const middle = members.length >> 1;
  const [left, right] = [members.slice(0, middle), members.slice(middle)];
  const sides = [
    { run: first, own: left },
    { run: second, own: right },
  ];
  const certified = await Promise.all(
    sides.map(({ run, own }) => siege.gatherVotes(run, ballot, own)),
  );
  const decisions: (Decision[] | undefined)[] = [];
  for (const [index, { run, own }] of sides.entries()) {
    const byHalf = certified[index];
    const votes = byHalf ?? (await siege.gatherVotes(run, ballot));
    decisions.push(votes && (await siege.gatherCommits(votes, byHalf ? own : siege.targets)));
  }
  return decisions;
};

const withholdAndProposeAgain: Fork = async (siege, first, second) => [
  await siege.push(first),
  await siege.push(second),
];

const justifyWithStaleCertificate: Fork = async (siege, first, second) => {
  const stale = await siege.gatherVotes(second, siege.nextBallot());
  return [await siege.push(first), stale && (await siege.push(second, stale.lock.certificate))];
};

/** Members that lock on the stale certificate give up their later lock, and then vote for it. */
const showStaleCertificate: Fork = async (siege, first, second) => {
  const stale = await siege.gatherVotes(second, siege.nextBallot());
  const decision = await siege.push(first);
  return [decision, stale && ((await siege.gatherCommits(stale)) ?? (await siege.push(second)))];
};

/** Too few votes, a liar's vote repeated, votes in others' names, and votes for the other entry. */
function forgeriesFor(siege: Siege, run: Run, genuine: Certified): Certified[] {
  const { lock, nonces } = siege.ownVotes(run, siege.nextBallot());
  const { ballot, votes: own } = lock.certificate;
  const { votes } = genuine.lock.certificate;
  const repeated = votes.flatMap(() => own.slice(0, 1));
  const renamed = votes.flatMap(({ member }) =>
    own.slice(0, 1).map((vote) => ({ ...vote, member })),
  );
  return [own, repeated, renamed, votes].map((forged) => ({
    lock: { ...run, certificate: { ballot, votes: forged } },
    nonces,
  }));
}

const forgeCertificates: Fork = async (siege, first, second) => {
  const genuine = await siege.gatherVotes(first, siege.nextBallot());
  if (!genuine) return [];
  const decisions = [await siege.gatherCommits(genuine)];
  const forgeries = forgeriesFor(siege, second, genuine);
  for (const { lock } of forgeries) decisions.push(await siege.push(second, lock.certificate));
  const shown = siege.cabal.dice.pick(forgeriesFor(siege, second, genuine));
  return [...decisions, await siege.gatherCommits(shown)];
};

export const forks = {
  split,
  withholdAndProposeAgain,
  justifyWithStaleCertificate,
  showStaleCertificate,
  forgeCertificates,
};
export type ForkName = keyof typeof forks;
