import { describe, expect, it } from 'vitest';
import { TestLog } from '../../../test/support/tlog.js';
import { outcomeOf } from '../../core/test/akd/support.js';
import { Context } from '../src/context/context.js';
import { checkEvidence } from '../src/evidence/check.js';
import { checkRun, nextEntry } from '../src/ledger/ledger.js';
import { Lineage } from '../src/ledger/lineage.js';
import { ballotAt, entriesOf, runBytesOf, runOf } from '../src/ledger/runs.js';
import { limits } from '../src/limits.js';
import { witnessing } from '../src/log-kinds/index.js';
import { composeRun } from '../src/member/compose-run.js';
import { messageSchema } from '../src/schemas/messages.js';
import { decodeFrame, encodeFrame } from '../src/schemas/wire.js';
import { ballotOf, decide, founded, hashOf, nowMs } from './quorum.js';
import {
  after,
  changed,
  checkpoint,
  headIn,
  historyOf,
  log,
  memberAt,
  named,
  newGenesis,
  verdictOn,
  verify,
  withLog,
  witnessChange,
} from './witness.js';

const atFive = after(withLog, checkpoint(0, 5));
const fork = new TestLog(log.origin).append(4).append(36, 'fork');
const forger = new TestLog(log.origin, { seed: 'forger' }).append(40);
const stranger = new TestLog('stranger.test').append(9);

/** That many logs, each cosigned at size 1. */
function cosignedLogs(count) {
  const logs = Array.from({ length: count }, (_, at) => new TestLog(`${at}.test`).append(1));
  const imported = changed(named, 'import', { logs: logs.map(({ vkey }) => ({ vkey })) });
  const ledger = logs.reduce((last, one) => after(last, checkpoint(0, 1, one)), imported);
  return { logs, ledger };
}

describe('a checkpoint', () => {
  it('becomes the head, and leaves the earlier state as it was', () => {
    const next = after(atFive, checkpoint(5, 9), 7);
    const head = { size: '9', root: log.rootAt(9), note: log.note(9), timestamp: nowMs + 7 };
    expect(headIn(next)).toMatchObject({ ...head, height: 4 });
    expect(headIn(atFive).size).toBe('5');
  });

  // Each has its own flaw and all the later ones.
  const noProof = { proof: [hashOf('no node')] };
  it.each([
    ['an unknown origin', checkpoint(10, 9, stranger), 'log-unknown'],
    ['an untrusted key', checkpoint(10, 9, forger), 'unauthorized'],
    ['an old size above its own', checkpoint(10, 9, fork), 'checkpoint-malformed'],
    ['another old size', checkpoint(4, 5, fork), 'size-mismatch'],
    ['another root for the same size', checkpoint(5, 5, fork), 'fork'],
    ['a proof where none belongs', checkpoint(5, 5), 'proof-invalid'],
  ])('is refused first for %s', (_, request, verdict) => {
    expect(verdictOn(atFive, { ...request, ...noProof })).toBe(verdict);
  });

  const [text, line] = log.note(9).split('\n\n');
  it.each([
    ['of another history', checkpoint(5, 9, fork), 'proof-invalid'],
    ['that goes back', checkpoint(5, 3), 'checkpoint-malformed'],
    ['that starts afresh', checkpoint(0, 9), 'size-mismatch'],
    ['with a sound proof and a false old size', { oldSize: '4' }, 'size-mismatch'],
    ["with another text's signature", { note: `${text}\nmore\n\n${line}` }, 'unauthorized'],
    ["with a stranger's line", { note: log.note(9) + stranger.sign(text) }, 'entry-invalid'],
    ['with too long a text', { note: log.note(9, ['x'.repeat(2048)]) }, 'checkpoint-malformed'],
  ])('is refused if it is one %s', (_, parts, verdict) => {
    expect(verdictOn(atFive, { ...checkpoint(5, 9), ...parts })).toBe(verdict);
  });

  it('is refused under the rules of version 1', () => {
    expect(verdictOn(founded, checkpoint(0, 5))).toBe('log-unknown');
  });
});

describe('the ration of refreshes', () => {
  const refresh = checkpoint(5, 5);
  const yearMs = 365 * 86_400_000;

  it('doubles the wait up to 8 s, until the tree grows', () => {
    let [ledger, atMs] = [atFive, 0];
    for (const waitMs of [1000, 2000, 4000, 8000, 8000]) {
      atMs += waitMs;
      expect(verdictOn(ledger, refresh, atMs - 1)).toBe('busy');
      ledger = after(ledger, refresh, atMs);
    }
    const grown = after(ledger, checkpoint(5, 6), atMs);
    expect(verdictOn(grown, checkpoint(6, 6), atMs + 1000)).toBe('accepted');
  });

  it('counts the same tree with other extension lines', () => {
    expect(verdictOn(atFive, { ...refresh, note: log.note(5, ['more']) })).toBe('busy');
  });

  it('lets all logs spend 64 at once, then four a second, and each its own part', () => {
    const { logs, ledger: idle } = cosignedLogs(66);
    const [last, nextToLast, ...others] = logs.map((one) => checkpoint(1, 1, one));
    const spent = others.reduce((ledger, request) => after(ledger, request, 1000), idle);
    expect(verdictOn(spent, last, 1000)).toBe('busy');
    const spentAgain = after(spent, nextToLast, 1001);
    expect(verdictOn(spentAgain, last, 1249)).toBe('busy');
    expect(verdictOn(spentAgain, last, 1251)).toBe('accepted');

    const ownPartMs = 66 * 500;
    const refreshedUntil = nowMs + ownPartMs + 16_000;
    const drained = { ...idle, witness: { ...idle.witness, refreshedUntil } };
    expect(verdictOn(drained, last, ownPartMs - 1)).toBe('busy');
    expect(after(drained, last, ownPartMs).witness.refreshedUntil).toBe(refreshedUntil);
  });

  it('does not wait for a date that was set back', () => {
    const ahead = after(after(withLog, checkpoint(0, 5), yearMs), refresh, yearMs + 1000);
    const setBack = after(ahead, refresh);
    expect(headIn(setBack).timestamp).toBe(nowMs);
    expect(verdictOn(setBack, refresh, 3999)).toBe('busy');
    expect(after(setBack, refresh, 4000).witness.refreshedUntil).toBe(nowMs + 4250);
  });

  it('allows one at once under a new quorum key', () => {
    const key = { ...atFive.keys[0], publicKey: hashOf('new key'), height: atFive.height + 1 };
    const rotated = { ...atFive, height: key.height, keys: [...atFive.keys, key] };
    expect(verdictOn(after(rotated, refresh), refresh)).toBe('busy');
  });

  it('does not stop a leader whose clock steps back while it holds refreshes', async () => {
    const { logs, ledger } = cosignedLogs(2);
    const member = memberAt(ledger);
    for (const [ticket, one] of logs.entries()) {
      const order = { request: checkpoint(1, 1, one), timeoutMs: 9000, patient: true };
      await member.step({ type: 'submit', ticket, ...order }, 1000);
    }
    const status = { type: 'status', height: ledger.height, wish: 0, waiting: false };
    for (const name of ['a', 'b']) await member.hear(name, status, 1000);
    const { messages } = await member.step({ type: 'tick' }, 999, 50);
    expect(messages.map(({ message }) => message.type)).not.toContain('propose');
    const { answers } = await member.step({ type: 'tick' }, 999, 100);
    expect(answers).toMatchObject([{ ticket: 0, refusal: { code: 'busy' } }]);
  });
});

describe('long checkpoints', () => {
  const longer = new TestLog(log.origin).append(64);
  // Each quotation mark takes two bytes in JSON.
  const requests = Array.from({ length: 64 }, (_, size) => ({
    ...checkpoint(size, size + 1, longer),
    note: longer.note(size + 1, ['"'.repeat(1950)]),
  }));
  const bytesOf = (some) => Buffer.byteLength(some.map((one) => JSON.stringify(one)).join(''));
  const fitting = requests.findIndex(
    (_, at) => bytesOf(requests.slice(0, at + 1)) > limits.runCheckpointBytesMax,
  );

  function runWith(count) {
    let ledger = withLog;
    const [first, ...following] = requests.slice(0, count).map((request) => {
      const entry = nextEntry(ledger, 'a', request, nowMs);
      ledger = after(ledger, request);
      return entry;
    });
    return runOf(first, following);
  }

  it('share a run only as far as its bytes allow', () => {
    expect(outcomeOf(() => checkRun(withLog, runWith(fitting), verify))).toBe('accepted');
    expect(() => checkRun(withLog, runWith(fitting + 1), verify)).toThrow(/too long together/);
  });

  it('are left for the next run by a leader that has no room for them', () => {
    const context = new Context({ verify }, { ledger: withLog, shards: [] });
    const ready = requests.map((request) => ({ request, preparedBy: new Set(['a', 'b', 'c']) }));
    const choice = { first: ready[0], ready, prepared: ready, isCautious: false };
    expect(entriesOf(composeRun(context, 'a', choice))).toHaveLength(fitting);
  });

  it('are served in whole runs, and never beyond a message', async () => {
    const signed = decide(withLog, requests[0]);
    const longest = { ...requests[0], note: '"'.repeat(15_000) };
    const length = Math.floor(limits.runCheckpointBytesMax / runBytesOf(longest));
    const decisionAt = (height) => ({
      ...signed,
      entry: { ...signed.entry, height, request: longest },
      ballot: ballotAt(ballotOf(0, 'a'), (height - 1) % length, length),
    });
    const member = memberAt({ ...withLog, height: 20 * length }, { archive: { decisionAt } });
    const { messages } = await member.hear('a', { type: 'fetch', height: 1 });
    const frame = encodeFrame(messages.find(({ message }) => message.type === 'decided').message);
    expect(Buffer.byteLength(frame)).toBeLessThanOrEqual(limits.messageBytesMax);
    expect(decodeFrame(messageSchema, frame).decisions).toHaveLength(2 * length);
  });
});

describe('evidence of a forked log', () => {
  const second = new TestLog(log.origin, { seed: 'second' }).append(5, 'fork');
  const { ledgers, decisions } = historyOf([
    (ledger) => witnessChange(ledger, 'setup', { name: 'witness.test' }),
    (ledger) =>
      witnessChange(ledger, 'import', { logs: [log, stranger].map(({ vkey }) => ({ vkey })) }),
    (ledger) => witnessChange(ledger, 'add', { log: { vkey: second.vkey } }),
    () => checkpoint(0, 5),
  ]);
  const [setup, imported, added] = decisions;
  const lineage = new Lineage(newGenesis, [], verify);
  const check = (notes, registrations = [imported]) =>
    checkEvidence({ kind: 'checkpoint-fork', registrations, notes }, lineage, verify);
  const forkIn = (request) => witnessing.forkIn(ledgers.at(-1), request);

  it('is found whatever the old size, and names the key and both roots', () => {
    const { heights, notes } = forkIn(checkpoint(0, 5, fork));
    expect(heights).toEqual([2]);
    const { culprit, summary, id } = check(notes);
    const key = Buffer.from(log.vkey.split('+').slice(2).join('+'), 'base64');
    expect(culprit).toBe(key.toString('hex', 1));
    expect(summary).toContain(`${log.rootAt(5)} and ${fork.rootAt(5)}`);
    expect(check(notes.toReversed()).id).toBe(id);
  });

  it('names the older of two keys, in whatever order they come', () => {
    const notes = [fork.note(5), second.fork().append(5, 'by the newer key').note(5)];
    const { culprit } = check([log.note(5), fork.note(5)]);
    expect(check(notes, [added, imported]).culprit).toBe(culprit);
    expect(check(notes.toReversed(), [imported, added]).culprit).toBe(culprit);
  });

  it('needs the change behind each key, when two keys signed', () => {
    const { heights, notes } = forkIn(checkpoint(5, 5, second));
    expect(heights).toEqual([2, 3]);
    expect(check(notes, [imported, added]).kind).toBe('checkpoint-fork');
    expect(() => check(notes, [added])).toThrow(/did not sign each/);
  });

  it('is not found in the same tree, nor in one of another size', () => {
    expect([checkpoint(5, 5), checkpoint(5, 9, fork)].map(forkIn)).toEqual([undefined, undefined]);
  });

  const forged = new TestLog(log.origin, { seed: 'forger' }).append(5, 'fork');
  it.each([
    ['the same root', log.note(5, ['more']), [imported], /roots agree/],
    ['another size', fork.note(6), [imported], /different sizes/],
    ['another log', stranger.note(5), [imported], /not of one log/],
    ["a forger's note", forged.note(5), [imported], /did not sign each/],
    ['a malformed note', 'log.test\n', [imported], /malformed/],
    ['a change that names no key', fork.note(5), [setup], /did not sign each/],
    ['an undecided change', fork.note(5), [{ ...imported, commits: [] }], /forged/],
  ])('proves nothing with %s', (_, note, registrations, reason) => {
    expect(() => check([log.note(5), note], registrations)).toThrow(reason);
  });
});
