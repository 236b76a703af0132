// A quorum of version 2 that witnesses a log, for the tests of checkpoints and snapshots.
import { verifyNatively } from '@quorate/host/identity';
import { TestLog } from '../../../test/support/tlog.js';
import { outcomeOf } from '../../core/test/akd/support.js';
import { applyDecision, applyEntry, ledgerAtGenesis, nextEntry } from '../src/ledger/ledger.js';
import { witnessing } from '../src/log-kinds/index.js';
import { Member } from '../src/member/member.js';
import { change, decide, genesis, nowMs, signerOf, verify as verifyMark } from './quorum.js';

/** The log's signatures are real, and the members' are not. */
export const verify = (signature, message, publicKey) =>
  signature.startsWith(publicKey)
    ? verifyMark(signature, message, publicKey)
    : verifyNatively(signature, message, publicKey);

export const newGenesis = { ...genesis, rules: 2 };
export const start = ledgerAtGenesis(newGenesis);
export const log = new TestLog('log.test').append(40);

export function approved(ledger, action) {
  return change(action, { quorum: ledger.quorum, generation: ledger.roster.generation });
}

/** A change to the witness as the ledger has it. */
export function witnessChange(ledger, type, fields) {
  const revision = ledger.witness?.revision ?? 0;
  return approved(ledger, { type: `witness-${type}`, revision, ...fields });
}

export function checkpoint(oldSize, size, from = log) {
  const proof = from.proof(oldSize, size);
  return { type: 'checkpoint', oldSize: `${oldSize}`, proof, note: from.note(size) };
}

export function after(ledger, request, laterMs = 0) {
  return applyEntry(ledger, nextEntry(ledger, 'a', request, nowMs + laterMs), verify);
}

export const verdictOn = (ledger, request, laterMs = 0) =>
  outcomeOf(() => after(ledger, request, laterMs));

export const changed = (ledger, type, fields) => after(ledger, witnessChange(ledger, type, fields));

export const headIn = (ledger, { origin } = log) =>
  witnessing.findLog(ledger.witness, origin)?.head;

export const named = changed(start, 'setup', { name: 'witness.test' });
export const withLog = changed(named, 'add', { log: { vkey: log.vkey } });

/** Decides a request from each step. `ledgers[n]` has n entries, and `decisions[n]` follows it. */
export function historyOf(steps) {
  const [ledgers, decisions] = [[start], []];
  for (const step of steps) {
    const ledger = ledgers.at(-1);
    const decision = decide(ledger, step(ledger));
    decisions.push(decision);
    ledgers.push(applyDecision(ledger, decision, verify));
  }
  return { ledgers, decisions };
}

/** Member d. */
export function memberAt(ledger, { voting = undefined, archive = {} } = {}) {
  const environment = {
    identity: signerOf('d'),
    verify,
    random: (length) => new Uint8Array(length),
    archive: { decisionAt: () => undefined, decisionFor: () => undefined, ...archive },
  };
  const member = new Member(environment, { ledger, voting, shards: [] });
  const step = (event, laterMs = 0, steadyMs = 0) =>
    member.step(event, { wallMs: nowMs + laterMs, steadyMs });
  const hear = (name, message, laterMs = 0) =>
    step({ type: 'message', from: signerOf(name).publicKey, message }, laterMs);
  return { step, hear };
}
