// A member whose store was damaged, and one that is sent what it cannot handle.
import { invariant, QuorateError } from '@quorate/core';
import { describe, expect, it } from 'vitest';
import { Context, freshVoting } from '../src/context/context.js';
import { applyDecision, nextEntry } from '../src/ledger/ledger.js';
import { unknownHeight } from '../src/member/lost-votes.js';
import { Member } from '../src/member/member.js';
import {
  addLog,
  ballotOf,
  certify,
  change,
  decide,
  founded,
  nowMs,
  signerOf,
  verify,
} from './quorum.js';

const adding = (name) => change({ ...addLog, name });
/** `ledgers[n]` has n entries, and `decisions[n]` follows it. */
const [ledgers, decisions] = [[founded], []];
for (const name of ['one', 'two', 'three']) {
  decisions.push(decide(ledgers.at(-1), adding(name)));
  ledgers.push(applyDecision(ledgers.at(-1), decisions.at(-1), verify));
}

/** Member d, at the genesis. */
function memberWith(voting, decisionAt = () => undefined) {
  const member = new Member(
    {
      identity: signerOf('d'),
      verify,
      random: (length) => new Uint8Array(length),
      archive: { decisionAt, decisionFor: () => undefined },
    },
    { ledger: founded, voting, shards: [] },
  );
  const step = (event) => member.step(event, { wallMs: nowMs, steadyMs: 0 });
  const hear = (name, message) =>
    step({ type: 'message', from: signerOf(name).publicKey, message });
  const repliesTo = async (message) =>
    (await hear('a', message)).messages.map((sent) => sent.message).filter(({ ballot }) => ballot);
  const entry = () => nextEntry(member.ledger, 'a', adding('rival'), nowMs);
  return {
    step,
    hear,
    learn: () => hear('a', { type: 'decided', decisions: [decisions[member.ledger.height]] }),
    propose: () =>
      repliesTo({ type: 'propose', ballot: ballotOf(0, 'a'), entry: entry(), justification: null }),
    showLock: () => repliesTo({ type: 'certified', lock: certify(entry(), ballotOf(0, 'a')) }),
    vouch: (name, height) =>
      hear(name, { type: 'status', height, wish: 0, waiting: false, probe: '00'.repeat(16) }),
  };
}

describe('a member that lost entries but kept its votes', () => {
  it('casts none below their height, and is bound by them there', async () => {
    const member = memberWith({ ...freshVoting(3), promised: ballotOf(0, 'a') });
    for (const _height of [1, 2]) {
      expect([...(await member.propose()), ...(await member.showLock())]).toEqual([]);
      expect((await member.learn()).voting).toMatchObject({ height: 3, promised: { leader: 'a' } });
    }
    expect(await member.propose()).toMatchObject([{ type: 'superseded' }]);
    await member.learn();
    expect(await member.propose()).toMatchObject([{ type: 'vote', height: 4 }]);
  });

  it('does not tell others that they have missed nothing', async () => {
    const probe = { type: 'probe', probe: 'ab'.repeat(16) };
    const isVouching = async (voting) =>
      (await memberWith(voting).hear('a', probe)).messages.some(
        ({ message }) => message.probe === probe.probe,
      );
    expect(await isVouching(freshVoting(1))).toBe(true);
    expect(await isVouching(freshVoting(2))).toBe(false);
  });
});

describe('a member that lost its votes', () => {
  it('votes again two entries after a threshold of the others is not ahead', async () => {
    const member = memberWith(freshVoting(unknownHeight));
    await member.step({ type: 'tick' });
    for (const [name, height] of Object.entries({ a: 0, b: 0, c: 1 })) {
      expect((await member.vouch(name, height)).voting).toBeUndefined();
    }
    expect(await member.propose()).toEqual([]);
    expect((await member.learn()).voting).toEqual(freshVoting(4));
    for (const _height of [2, 3]) {
      expect([...(await member.propose()), ...(await member.showLock())]).toEqual([]);
      await member.learn();
    }
    expect(await member.propose()).toMatchObject([{ type: 'vote', height: 4 }]);
  });

  it('sends a client to another member', async () => {
    const member = memberWith(freshVoting(3));
    await member.step({
      type: 'submit',
      ticket: 7,
      request: adding('x'),
      timeoutMs: 9,
      patient: true,
    });
    await member.vouch('a', 0);
    await member.vouch('b', 0);
    expect((await member.vouch('c', 0)).answers).toMatchObject([
      { ticket: 7, refusal: { code: 'busy' } },
    ]);
  });
});

describe('a member that lags behind a busy quorum', () => {
  it('refuses a request once it has what the others had when it first asked', async () => {
    const member = memberWith(undefined);
    const request = change(addLog, {}, ['admin1']);
    await member.step({ type: 'submit', ticket: 7, request, timeoutMs: 9, patient: true });
    for (const height of [1, 2]) {
      for (const name of ['a', 'b', 'c'])
        expect((await member.vouch(name, height)).answers).toEqual([]);
    }
    expect((await member.learn()).answers).toMatchObject([
      { ticket: 7, refusal: { code: 'approvals-missing' } },
    ]);
  });
});

describe('what is thrown while input is handled', () => {
  const fetchThrowing = async (thrower) => {
    const member = memberWith(undefined, thrower);
    await member.learn();
    return { member, output: await member.hear('b', { type: 'fetch', height: 1 }) };
  };

  it('names the input, and the member goes on', async () => {
    const { member, output } = await fetchThrowing(() => new URL('no URL'));
    expect(output.notices).toMatchObject([
      { type: 'unusable', input: { from: signerOf('b').publicKey }, error: { name: 'TypeError' } },
    ]);
    expect(await member.propose()).toMatchObject([{ type: 'vote' }]);
  });

  it("stops the member if the failure is the node's own", async () => {
    await expect(fetchThrowing(() => invariant(false, 'it holds'))).rejects.toThrow('it holds');
    const damaged = () => {
      throw new QuorateError('folder-damaged', 'Entry 1 is missing.');
    };
    await expect(fetchThrowing(damaged)).rejects.toThrow('is missing');
  });

  it('is a refusal where an entry is judged', () => {
    const context = new Context({}, { ledger: founded, shards: [] });
    expect(context.objectionTo(() => new URL('no URL'))).toMatchObject({ code: 'entry-invalid' });
    expect(context.output.notices).toMatchObject([{ type: 'unusable' }]);
    expect(() => context.objectionTo(() => invariant(false, 'it holds'))).toThrow('it holds');
  });
});
