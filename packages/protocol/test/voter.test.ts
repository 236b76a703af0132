import { describe, expect, it } from 'vitest';
import { nextEntry } from '../src/ledger/ledger.js';
import { rosterHashOf } from '../src/ledger/statements.js';
import { limits } from '../src/limits.js';
import { Member } from '../src/member/member.js';
import {
  addLog,
  after,
  ballotOf,
  certify,
  change,
  epoch,
  founded,
  hashOf,
  nowMs,
  signerOf,
  verify,
} from './quorum.js';

const shard = 'ab'.repeat(33);
const ledger = after(founded, change(addLog));
const entryBy = (leader, name, atMs = nowMs) =>
  nextEntry(ledger, leader, change({ ...addLog, name }, { expiresAt: 2 * nowMs }), atMs);
const [red, blue] = [entryBy('a', 'red'), entryBy('b', 'blue')];

/** Member d at height 2, where the ballots of round 0 rank c, d, a, b from the top. */
class Voter {
  voting;
  wallMs = nowMs;
  output;
  #member;

  constructor() {
    this.restart();
  }

  restart() {
    const environment = {
      identity: signerOf('d'),
      verify,
      random: (length) => new Uint8Array(length),
      archive: { decisionAt: () => undefined, decisionFor: () => undefined },
    };
    const shards = [{ generation: 0, ceremony: 0, rosterHash: rosterHashOf(ledger.roster), shard }];
    this.#member = new Member(environment, { ledger, voting: this.voting, shards });
  }

  /** Returns the reply to the leader, if there is one. */
  async step(event, leader) {
    this.output = await this.#member.step(event, { wallMs: this.wallMs, steadyMs: 0 });
    this.voting = this.output.voting ?? this.voting;
    const isReply = ({ to, message }) => to === signerOf(leader).publicKey && 'ballot' in message;
    return this.output.messages.find(isReply)?.message;
  }

  hear(sender, message) {
    return this.step({ type: 'message', from: signerOf(sender).publicKey, message }, sender);
  }

  propose(entry, ballot, justification = null) {
    return this.hear(ballot.leader, { type: 'propose', ballot, entry, justification });
  }

  show(lock) {
    return this.hear(lock.certificate.ballot.leader, { type: 'certified', lock });
  }

  wish(member, wish) {
    return this.hear(member, { type: 'status', height: ledger.height, wish, waiting: false });
  }
}

describe('a vote', () => {
  it('is written in the step that sends it, and carries no shard', async () => {
    const voter = new Voter();
    const vote = await voter.propose(red, ballotOf(0, 'a'));
    expect(vote.type).toBe('vote');
    expect(JSON.stringify(voter.output.messages)).not.toContain(shard);
    expect(voter.output.voting).toMatchObject({ promised: ballotOf(0, 'a'), lock: null });
  });

  it('is repeated for the same entry, and never given to another in that ballot', async () => {
    const voter = new Voter();
    const vote = await voter.propose(red, ballotOf(0, 'a'));
    expect(await voter.propose(red, ballotOf(0, 'a'))).toEqual(vote);
    expect((await voter.propose(entryBy('a', 'green'), ballotOf(0, 'a'))).type).toBe('superseded');
  });

  it.each([
    [1000, 'vote'],
    [limits.clockSkewMs + 1, 'refused'],
  ])('for a proof that took %i ms to come is a %s', async (waitedMs, type) => {
    const voter = new Voter();
    await voter.propose(nextEntry(ledger, 'a', epoch(6), nowMs), ballotOf(0, 'a'));
    const [{ checkId }] = voter.output.checks;
    voter.wallMs += waitedMs;
    expect(await voter.step({ type: 'checked', checkId, refusal: null }, 'a')).toMatchObject({
      type,
    });
  });

  it('bars lower ballots, also after a restart', async () => {
    const voter = new Voter();
    await voter.propose(red, ballotOf(0, 'a'));
    voter.restart();
    const superseded = { type: 'superseded', by: ballotOf(0, 'a') };
    expect(await voter.propose(blue, ballotOf(0, 'b'))).toMatchObject(superseded);
    expect(await voter.show(certify(blue, ballotOf(0, 'b')))).toMatchObject(superseded);
  });

  it('is not given in a round that only its leader wants', async () => {
    const voter = new Voter();
    await voter.wish('a', 1000);
    expect(await voter.propose(red, ballotOf(1000, 'a'))).toBeUndefined();
    await voter.wish('b', 1000);
    expect(voter.voting.promised).toEqual(ballotOf(1000, 'a'));
  });

  it("is not given in another leader's ballot, or for another's entry", async () => {
    const voter = new Voter();
    const usurped = { type: 'propose', ballot: ballotOf(0, 'c'), entry: red, justification: null };
    expect(await voter.hear('a', usurped)).toBeUndefined();
    expect((await voter.propose(red, ballotOf(0, 'b'))).refusal.code).toBe('entry-invalid');
  });

  it("does not take the leader's word for authority", async () => {
    const entry = nextEntry(ledger, 'a', epoch(6, { by: 'a' }), nowMs);
    expect((await new Voter().propose(entry, ballotOf(0, 'a'))).refusal.code).toBe('unauthorized');
  });

  it.each([
    [null, 'vote'],
    [{ code: 'proof-invalid', message: 'No.', culprits: [] }, 'refused'],
  ])('waits for its own check of the proof, which ends in %j', async (refusal, type) => {
    const voter = new Voter();
    expect(
      await voter.propose(nextEntry(ledger, 'a', epoch(6), nowMs), ballotOf(0, 'a')),
    ).toBeUndefined();
    const [{ checkId }] = voter.output.checks;
    expect((await voter.step({ type: 'checked', checkId, refusal }, 'a')).type).toBe(type);
  });
});

describe('a lock', () => {
  const lock = certify(red, ballotOf(0, 'a'));
  const lockedVoter = async () => {
    const voter = new Voter();
    await voter.show(lock);
    voter.restart();
    return voter;
  };

  it('is written in the step that releases the shard', async () => {
    const voter = new Voter();
    expect(await voter.show(lock)).toMatchObject({ type: 'commit', share: shard });
    expect(voter.output.voting.lock).toEqual(lock);
  });

  it.each([
    ['too few votes', certify(red, ballotOf(0, 'a'), ['a', 'b'])],
    [
      'an entry that does not follow',
      certify({ ...red, parent: hashOf('other') }, ballotOf(0, 'a')),
    ],
  ])('is not taken on %s, and the leader is named', async (_, forged) => {
    const voter = new Voter();
    expect(await voter.show(forged)).toBeUndefined();
    expect(voter.voting).toBeUndefined();
    expect(voter.output.notices).toMatchObject([{ refusal: { culprits: ['a'] } }]);
  });

  it("releases no shard to a member that shows another leader's certificate", async () => {
    expect(await new Voter().hear('b', { type: 'certified', lock })).toBeUndefined();
  });

  it('is shown to a later leader with another entry', async () => {
    const voter = await lockedVoter();
    expect(await voter.propose(entryBy('c', 'green'), ballotOf(0, 'c'))).toMatchObject({
      type: 'locked',
      lock,
    });
  });

  it.each([
    ['its own entry', red, ballotOf(0, 'a'), 'vote'],
    ['an entry certified later', blue, ballotOf(0, 'd'), 'vote'],
    ['an entry certified earlier', blue, ballotOf(0, 'b'), 'locked'],
    ['an entry certified in a ballot yet to come', blue, ballotOf(1, 'b'), 'refused'],
  ])('answers %s', async (_, entry, certifiedIn, type) => {
    const voter = await lockedVoter();
    const { certificate } = certify(entry, certifiedIn);
    expect((await voter.propose(entry, ballotOf(0, 'c'), certificate)).type).toBe(type);
  });

  it('is not overridden by a forged certificate', async () => {
    const voter = await lockedVoter();
    const { certificate } = certify(blue, ballotOf(0, 'd'), ['c', 'c', 'c']);
    const reply = await voter.propose(blue, ballotOf(0, 'c'), certificate);
    expect(reply.refusal.code).toBe('certificate-invalid');
  });
});

describe('a timestamp', () => {
  const { clockSkewMs } = limits;
  const verdictAt = async (wallMs, entry, justification = null) => {
    const voter = new Voter();
    voter.wallMs = wallMs;
    const reply = await voter.propose(entry, ballotOf(0, 'a'), justification);
    return reply.refusal?.code ?? reply.type;
  };

  it.each([
    [clockSkewMs, 'vote'],
    [clockSkewMs + 1, 'timestamp-invalid'],
    [-clockSkewMs, 'vote'],
    [-clockSkewMs - 1, 'timestamp-invalid'],
  ])("%i ms off the voter's clock gets: %s", async (offsetMs, verdict) => {
    const wallMs = nowMs + 10 * clockSkewMs;
    expect(await verdictAt(wallMs, entryBy('a', 'red', wallMs + offsetMs))).toBe(verdict);
  });

  it('may repeat the last one, however far ahead that is', async () => {
    expect(await verdictAt(nowMs - 10 * clockSkewMs, red)).toBe('vote');
  });

  it('may be old if it is certified, so that a lock can always be finished', async () => {
    const { certificate } = certify(blue, ballotOf(0, 'b'));
    expect(await verdictAt(nowMs + 10 * clockSkewMs, blue, certificate)).toBe('vote');
  });
});
