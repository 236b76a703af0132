import { describe, expect, it } from 'vitest';
import { outcomeOf } from '../../core/test/akd/support.js';
import { checkEvidence } from '../src/evidence/check.js';
import { evidenceSchema } from '../src/evidence/schema.js';
import { VoteWatcher } from '../src/evidence/vote-watcher.js';
import { attemptsPerRound } from '../src/ledger/ballots.js';
import { checkCertificate } from '../src/ledger/certificates.js';
import { checkRun, nextEntry } from '../src/ledger/ledger.js';
import { Lineage } from '../src/ledger/lineage.js';
import { ballotAt, entriesOf, placeIn, runLengthMax, runOf } from '../src/ledger/runs.js';
import {
  entryHashOf,
  signedNoncesOf,
  subjectOfRun,
  votedNoncesOf,
  voteStatement,
} from '../src/ledger/statements.js';
import { limits } from '../src/limits.js';
import { messageSchema } from '../src/schemas/messages.js';
import { decodeFrame, encodeFrame } from '../src/schemas/wire.js';
import {
  addLog,
  after,
  ballotOf,
  cardOf,
  change,
  epoch,
  founded,
  genesis,
  hashOf,
  nowMs,
  signerOf,
  verify,
} from './quorum.js';

const underFirstRules = after(founded, change(addLog));
const ledger = { ...underFirstRules, rules: 2 };
const ballot = ballotOf(0, 'a');
const epochs = (count) => Array.from({ length: count }, (_, index) => epoch(6 + index));

function runFor([first, ...rest]) {
  const entries = [nextEntry(ledger, 'a', first, nowMs)];
  for (const request of rest) {
    const last = entries.at(-1);
    entries.push({ ...last, height: last.height + 1, parent: entryHashOf(last), request });
  }
  return runOf(entries[0], entries.slice(1));
}

function certify(run, voters = ['a', 'b', 'c'], nonces = entriesOf(run).length) {
  const votes = voters.map((member) => {
    const commitments = Array.from({ length: nonces }, (_, at) => hashOf(member + at).repeat(2));
    const voted = votedNoncesOf(commitments);
    const signed = voteStatement(subjectOfRun(ledger.quorum, run, ballot), signedNoncesOf(voted));
    return { member, ...voted, signature: signerOf(member).sign(signed) };
  });
  return { ...run, certificate: { ballot, votes } };
}

describe('a run', () => {
  const check = (run, before = ledger) => outcomeOf(() => checkRun(before, run, verify));
  const accepted = outcomeOf(() => undefined);

  it('has up to 64 epochs under the newest rules, and one under the first', () => {
    expect(check(runFor(epochs(64)))).toEqual(accepted);
    expect(check(runFor(epochs(65)))).toBe('entry-invalid');
    expect(check(runFor(epochs(1)), underFirstRules)).toEqual(accepted);
    expect(check(runFor(epochs(2)), underFirstRules)).toBe('entry-invalid');
  });

  it('is refused for what any one of its entries would be', () => {
    expect(check(runFor([epoch(6), epoch(8)]))).toBe('epoch-gap');
    expect(check(runFor([epoch(6), epoch(6, { current: 'other' })]))).toBe('fork');
    expect(check(runFor([epoch(6), epoch(7, { by: 'stranger' })]))).toBe('unauthorized');
  });

  it('holds no change, and has one proposer and one date', () => {
    const other = change({ ...addLog, name: 'other' });
    const { entry, following } = runFor(epochs(2));
    const edited = (part) => ({ entry, following: [{ ...following[0], ...part }] });
    const runs = [
      runFor([epoch(6), other]),
      runFor([other, epoch(6)]),
      edited({ proposer: 'b' }),
      edited({ timestamp: nowMs + 1 }),
    ];
    expect(runs.map((run) => check(run))).toEqual(runs.map(() => 'entry-invalid'));
  });
});

describe("an entry's place", () => {
  it('is read back from its ballot, whatever the attempt', () => {
    const last = {
      ...ballot,
      attempt: attemptsPerRound({ members: Array(limits.membersMax) }) - 1,
    };
    for (let index = 0; index < limits.runEntriesMax; index++) {
      const place = placeIn(ballotAt(last, index, limits.runEntriesMax));
      expect(place).toEqual({ before: index, after: limits.runEntriesMax - 1 - index });
    }
  });

  it('has the documented form, and leaves the ballot of a single entry as it is', () => {
    expect(ballotAt({ ...ballot, attempt: 1 }, 2, 8).attempt).toBe(2_005_001);
    expect(ballotAt(ballot, 0, 1)).toEqual(ballot);
  });
});

describe("a run's certificate", () => {
  const run = runFor(epochs(3));
  const check = (lock) =>
    outcomeOf(() => checkCertificate(ledger.quorum, ledger.roster, lock, verify));

  it('fits that run, with its nonces in their order, and nothing else', () => {
    const lock = certify(run);
    const [first, ...others] = lock.certificate.votes;
    const withVote = (vote) => ({ ...run, certificate: { ballot, votes: [vote, ...others] } });
    const misfits = [
      { ...lock, following: run.following.slice(0, 1) },
      { ...lock, following: [{ ...run.following[0], proposer: 'b' }, run.following[1]] },
      withVote({ ...first, followingNonces: first.followingNonces.toReversed() }),
      withVote({ ...first, nonceCommitment: signedNoncesOf(first), followingNonces: undefined }),
      certify(run, undefined, 2),
      certify(runFor(epochs(1)), undefined, 2),
    ];
    expect(check(lock)).toEqual(outcomeOf(() => undefined));
    expect(misfits.map(check)).toEqual(misfits.map(() => 'certificate-invalid'));
  });

  it('convicts those who also voted for its prefix, in evidence of the first form', () => {
    const lineage = new Lineage(genesis, [], verify);
    const watcher = new VoteWatcher(lineage, verify);
    watcher.observe('a', { type: 'certified', lock: certify(run) });
    const lock = certify(runFor(epochs(2)), ['a', 'b', 'd']);
    const pieces = watcher.observe('d', { type: 'certified', lock });
    const culpritIn = (piece) =>
      checkEvidence(evidenceSchema.parse(piece), lineage, verify).culprit;
    expect(pieces.map(culpritIn)).toEqual(['a', 'b'].map((name) => signerOf(name).publicKey));
  });
});

it.each([4, 16, 17, 31, 64])('the largest run of %i members fits in half a message', (size) => {
  const names = Array.from({ length: size }, (_, index) => `${index}`.padEnd(63, 'x'));
  const length = runLengthMax({ ...ledger, roster: { members: names.map(cardOf) } });
  const request = { ...epoch(6), namespace: 'n'.repeat(128), record: 'ab'.repeat(512) };
  const lock = certify(runFor(Array(length).fill(request)), names);
  const commits = lock.certificate.votes.map(({ member, signature }) => ({ member, signature }));
  const { signature } = commits[0];
  const decisions = entriesOf(lock).map((entry) => ({ entry, ballot, commits, signature }));
  for (const message of [
    { type: 'certified', lock },
    { type: 'decided', decisions },
  ]) {
    const frame = encodeFrame(message);
    expect(frame.length).toBeLessThan(limits.messageBytesMax / 2);
    expect(decodeFrame(messageSchema, frame)).toEqual(message);
  }
});
