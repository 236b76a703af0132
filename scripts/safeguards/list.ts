import { againstAmbushes } from './ambushes.js';
import { forRuns } from './runs.js';
import { type Safeguard, vitest, type Watchman } from './safeguard.js';
import { forWitness } from './witness.js';

const protocol = 'packages/protocol/src';
const custody = 'packages/core/src/custody';
const voter = `${protocol}/member/voter.ts`;

const seeds = (expected: RegExp): Watchman => ({ type: 'seeds', expected });
const duels = (expected: RegExp): Watchman => ({ type: 'duels', expected });
/** Only a real fork counts: two entries that can be signed, or two roots that are. */
const fork = duels(/^Rule 1 .*(can be signed|two roots are signed)/);
const stall = duels(/^Rule 5 .*ended as no-quorum/);
const unsoundVote = seeds(/^Rule 3 .*invalid or unauthorised/);

export const safeguards: Safeguard[] = [
  {
    name: 'no lock',
    file: voter,
    intact: 'if (lock && hashOf(lock) !== subject.entryHash) {',
    broken: 'if (false) {',
    watchman: fork,
  },
  {
    name: 'lock not stored',
    file: voter,
    intact: 'context.updateVoting({ promised: ballot, lock });',
    broken:
      'context.updateVoting({ promised: ballot, lock }); context.output.voting = { ...context.voting, lock: null };',
    watchman: seeds(/^Rule 4 .*a commit/),
  },
  {
    name: 'lock overridden by any certificate',
    file: voter,
    intact: 'justification && context.compare(justification.ballot, lock.certificate.ballot) > 0',
    broken: 'justification',
    watchman: fork,
  },
  {
    name: 'commit below a promise',
    file: voter,
    intact: 'promised && context.compare(ballot, promised) < 0',
    broken: 'false',
    watchman: fork,
  },
  {
    name: 'two votes in one ballot',
    file: voter,
    intact: 'context.compare(ballot, promised) <= 0',
    broken: 'context.compare(ballot, promised) < 0',
    watchman: seeds(/^Rule 1 .*two entries in/),
  },
  {
    name: 'shard sent with the vote',
    file: voter,
    intact: 'nonces.map(({ commitment }) => commitment)',
    broken: "nonces.map(() => Buffer.from(holding.shard).toString('hex'))",
    watchman: seeds(/^Rule 7 .*shard out in a vote/),
  },
  {
    name: 'threshold one lower',
    file: `${protocol}/ledger/roster.ts`,
    intact: 'faultsOf(members) + 1) / 2);',
    broken: 'faultsOf(members) + 1) / 2) - 1;',
    watchman: fork,
  },
  {
    name: 'certificate signatures unchecked',
    file: `${protocol}/ledger/certificates.ts`,
    intact: 'member && verify(item.signature, statementOf(item), member.identityKey)',
    broken: 'member',
    watchman: fork,
  },
  {
    name: 'one vote counted twice',
    file: `${protocol}/ledger/certificates.ts`,
    intact: '!isValid || seen.has(item.member)',
    broken: '!isValid',
    watchman: fork,
  },
  {
    name: 'no sync before reply',
    file: 'packages/node/src/daemon/runner.ts',
    intact: 'await this.#effects.persist(output);',
    broken: 'this.#effects.persist(output).catch(() => {});',
    watchman: vitest('packages/node/test/runner.test.ts'),
  },
  {
    name: 'store writes not synced',
    file: 'packages/node/src/store/database.ts',
    intact: 'await batch.write({ sync: true });',
    broken: 'await batch.write({ sync: false });',
    watchman: vitest('test/simulation/real/store.test.ts'),
  },
  {
    name: 'second copy of a vote not synced',
    file: 'packages/node/src/store/vote-file.ts',
    intact: 'await this.#file.datasync();',
    broken: ';',
    watchman: vitest('test/simulation/real/store.test.ts'),
  },
  {
    name: 'votes forgotten while catching up',
    file: `${protocol}/context/context.ts`,
    intact: 'height > ledger.height ? { ...this.#voting, height }',
    broken: 'false ? null',
    watchman: vitest('packages/protocol/test/recovery.test.ts'),
  },
  {
    name: 'voting resumed too early after lost votes',
    file: `${protocol}/member/lost-votes.ts`,
    intact: 'ledger.height + 3, ...counted',
    broken: 'ledger.height + 2',
    watchman: vitest('packages/protocol/test/recovery.test.ts'),
  },
  {
    name: 'ballot not stored by its leader',
    file: `${protocol}/member/leader.ts`,
    intact: 'context.updateVoting({ opened: ballot });',
    broken: 'context.voting.opened = ballot; context.output.voting = undefined;',
    watchman: seeds(/^Rule 4 .*a propose/),
  },
  {
    name: 'answer before a threshold has stored',
    file: `${protocol}/member/pending.ts`,
    intact: ' && this.#peers.haveStored(this.#decision.entry.height)',
    broken: '',
    watchman: seeds(/^Rule 5 .*had stored it/),
  },
  {
    name: 'no publisher check',
    file: `${protocol}/ledger/namespaces.ts`,
    intact: 'rulesOf(namespace.log).checkAuthority(ledger.quorum, namespace, request, verify);',
    broken: '',
    watchman: unsoundVote,
  },
  {
    name: 'no approvals check',
    file: `${protocol}/ledger/approvals.ts`,
    intact: 'approversOf(roster, request, verify).length;',
    broken: 'roster.admins.needed;',
    watchman: unsoundVote,
  },
  {
    name: 'too few operators name an admin',
    file: `${protocol}/ledger/approvals.ts`,
    intact: 'needed: thresholdOf(members.length) }',
    broken: 'needed: thresholdOf(members.length) - 1 }',
    watchman: vitest('packages/protocol/test/operators.test.ts'),
  },
  {
    name: 'operators approve any change',
    file: `${protocol}/ledger/approvals.ts`,
    intact: 'if (onlyNamesAdmins) return;',
    broken: 'return;',
    watchman: vitest('packages/protocol/test/operators.test.ts'),
  },
  {
    name: 'a removed name starts another history',
    file: `${protocol}/ledger/namespaces.ts`,
    intact: 'ledger.removedNamespaces?.find(isTwin)',
    broken: 'undefined',
    watchman: vitest('packages/protocol/test/removal.test.ts'),
  },
  {
    name: 'no generation check',
    file: `${protocol}/ledger/approvals.ts`,
    intact: 'change.generation !== roster.generation',
    broken: 'false',
    watchman: seeds(/^Rule 3 .*which is over/),
  },
  {
    name: 'no proof check',
    file: voter,
    intact: 'this.#checks.verdictOn(leader, request)',
    broken: "'passed'",
    watchman: seeds(/^Rule [23] .*(without checking it|invalid or unauthorised)/),
  },
  {
    name: 'no timestamp check',
    file: voter,
    intact: 'if (!justification) checkDateIsNow(context.ledger, entry, context.now.wallMs);',
    broken: '',
    watchman: seeds(/^Rule 2 .*dated in the future/),
  },
  {
    name: 'no check of the previous root',
    file: `${protocol}/ledger/namespaces.ts`,
    intact: 'if (previous !== latest.digest) {',
    broken: 'if (false) {',
    watchman: unsoundVote,
  },
  {
    name: 'no prefix rule',
    file: 'packages/core/src/log-kinds/akd/verdict.ts',
    intact: '  checkNoOverlap(findings);',
    broken: '',
    watchman: vitest('packages/core/test/akd/verify-audit.test.ts'),
  },
  {
    name: 'catch-up unchecked',
    file: `${protocol}/ledger/ledger.ts`,
    intact: 'checkDecision(ledger.quorum, ledger.roster, decision, verify);',
    broken: '',
    watchman: seeds(/^Rule 1 /),
  },
  {
    name: 'rounds chosen by the leader',
    file: voter,
    intact: ' || ballot.round > this.#rounds.current',
    broken: '',
    watchman: stall,
  },
  {
    name: 'no turn for a leader that keeps losing',
    file: `${protocol}/member/rounds.ts`,
    intact: 'waitedMs >= this.patienceMs',
    broken: 'true',
    watchman: stall,
  },
  {
    name: 'shard commitments unchecked',
    file: `${custody}/shamir.ts`,
    intact: ' && key.commitments[holding.index] === commitmentTo(holding)',
    broken: '',
    watchman: duels(/^Rule 8 .*dealt wrongly/),
  },
  {
    name: 'install without all confirmations',
    file: `${protocol}/ledger/generations.ts`,
    intact: 'if (silent.length > 0) {',
    broken: 'if (false) {',
    watchman: { type: 'ambushes', expected: /^Rule 6 .*a holder without a shard/ },
  },
  {
    name: 'old shard erased early',
    file: `${protocol}/context/context.ts`,
    intact: 'this.#shards = [...this.#shards, shard];',
    broken: 'this.#shards = [shard];',
    watchman: seeds(/^Rule 6 .*are on disk/),
  },
  {
    name: 'old shard never erased',
    file: `${protocol}/member/member.ts`,
    intact: 'this.#context.eraseSpentShards();',
    broken: '',
    watchman: seeds(/^Rule 6 .*spent shard/),
  },
  {
    name: 'nonces reused',
    file: voter,
    intact: 'makeNonces(holding, environment.random)',
    broken: 'makeNonces(holding, (length) => new Uint8Array(length))',
    watchman: seeds(/^Rule 7 .*same nonces/),
  },
  {
    name: "dealing's constant term unchecked",
    file: `${custody}/frost-dealing.ts`,
    intact: 'return constantTerm === plan.current.commitments[dealer];',
    broken: 'return true;',
    watchman: duels(/^Rule 8 .*Dealing failed/),
  },
  {
    name: "dealing's length unchecked",
    file: `${custody}/frost-dealing.ts`,
    intact: 'commitments.length !== plan.threshold || ',
    broken: '',
    watchman: duels(/^Rule 8 .*sent a false dealing/),
  },
  {
    name: 'parcel opened without an accusation',
    file: `${protocol}/ceremony/participant.ts`,
    intact: 'if (!plan.verify(signature, accusation, accuserKey)) return undefined;',
    broken: '',
    watchman: duels(/^Rule 7 .*opened the parcel/),
  },
  ...againstAmbushes,
  ...forRuns,
  ...forWitness,
];
