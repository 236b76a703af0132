import { expect, it } from 'vitest';
import { Context } from '../src/context/context.js';
import { patienceMs } from '../src/context/timing.js';
import { ballotAt } from '../src/ledger/runs.js';
import { limits } from '../src/limits.js';
import { Peers } from '../src/member/peers.js';
import { Rounds } from '../src/member/rounds.js';
import { addLog, change, decide, founded, signerOf, verify } from './quorum.js';

it.each([1, limits.runEntriesMax])(
  'after a run of %i, only the first round allows for the time to store it',
  (length) => {
    const environment = { identity: signerOf('d'), verify };
    const context = new Context(environment, { ledger: founded, shards: [] });
    const rounds = new Rounds(context, new Peers(context));
    const last = decide(founded, change(addLog));
    context.output.decisions.push({ ...last, ballot: ballotAt(last.ballot, length - 1, length) });
    rounds.reset();
    expect(rounds.patienceMs).toBe(patienceMs(context, 0, length));
    rounds.enter(1);
    expect(rounds.patienceMs).toBe(patienceMs(context, 0, 1));
  },
);
