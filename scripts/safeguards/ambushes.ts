// The safeguards against liars that pick their victim and their moment, wrong clocks, and upgrades.
import type { Safeguard, Watchman } from './safeguard.js';

const protocol = 'packages/protocol/src';

const ambushes = (expected: RegExp): Watchman => ({ type: 'ambushes', expected });
const vitest = (file: string): Watchman => ({ type: 'vitest', file });

export const againstAmbushes: Safeguard[] = [
  {
    name: 'decisions not passed on',
    file: `${protocol}/member/catch-up.ts`,
    intact: 'this.#passOn(height, from);',
    broken: ';',
    watchman: ambushes(/^Rule 5 .*a starved member/),
  },
  {
    name: 'one fetch at a time',
    file: `${protocol}/member/catch-up.ts`,
    intact: 'context.since(fetch.at) < timing.fetchAloneMs',
    broken: 'true',
    watchman: ambushes(/^Rule 5 .*past a liar/),
  },
  {
    name: 'rounds grow while idle',
    file: `${protocol}/member/rounds.ts`,
    intact: 'round <= this.#busyUntil ? this.#strain + 1 : 0',
    broken: 'round',
    watchman: ambushes(/^Rule 5 .*after idle wishes/),
  },
  {
    name: 'no pause for a lapsed leader',
    file: `${protocol}/member/voter.ts`,
    intact: 'if (this.#lapsed.has(leader)) return true;',
    broken: '',
    watchman: ambushes(/^Rule 5 .*after idle wishes/),
  },
  {
    name: 'voted request not taken over',
    file: `${protocol}/member/closer.ts`,
    intact: 'this.#intake.submitOwn(proposed);',
    broken: '',
    watchman: ambushes(/^Rule 2 .*left open/),
  },
  {
    name: 'voted height not closed',
    file: `${protocol}/member/closer.ts`,
    intact: 'closesHeights && this.#hasLasted(closingPeriods)',
    broken: 'false',
    watchman: ambushes(/^Rule 2 .*left open/),
  },
  {
    name: 'idle height closed on request',
    file: `${protocol}/member/checks.ts`,
    intact: "this.#closer.isDue ? 'passed' : 'running'",
    broken: "'passed'",
    watchman: ambushes(/^Rule 8 .*nobody had opened/),
  },
  {
    name: 'no rest for a leader that leaves heights open',
    file: `${protocol}/member/voter.ts`,
    intact: "if (isNewWork && this.#closer.mustRest(leader.name)) return 'later';",
    broken: '',
    watchman: ambushes(/^Rule 8 .*heights closed/),
  },
  {
    name: 'date checked only when a proposal arrives',
    file: `${protocol}/member/voter.ts`,
    intact: 'if (!waiting.isValid) this.#check(waiting);',
    broken: 'if (waiting.isValid) return; this.#check(waiting);',
    watchman: vitest('packages/protocol/test/voter.test.ts'),
  },
  {
    name: 'date never set back',
    file: `${protocol}/ledger/dates.ts`,
    intact: 'isFarAhead && featuresOf',
    broken: 'false && featuresOf',
    watchman: ambushes(/^Rule [25] .*(a year ahead|change-expired)/),
  },
  {
    name: 'date kept ahead by a liar',
    file: `${protocol}/ledger/dates.ts`,
    intact: 'timestampFor(ledger, request, nowMs + limits.clockSkewMs)',
    broken: 'Math.max(ledger.timestamp, nowMs + limits.clockSkewMs)',
    watchman: ambushes(/^Rule 2 .*a year ahead/),
  },
  {
    name: 'date in the future taken for fresh',
    file: `packages/core/src/client/root.ts`,
    intact: 'timestamp - now > aheadMsMax',
    broken: 'false',
    watchman: vitest('packages/directory/test/client.test.ts'),
  },
  {
    name: 'whole dealing unchecked',
    file: `${protocol}/ceremony/participant.ts`,
    intact: 'if (unsound) return this.#decline(part, unsound);',
    broken: '',
    watchman: ambushes(/^Rule 6 .*do not give the key/),
  },
  {
    name: 'whole dealing checked by only f',
    file: `packages/core/src/custody/shamir.ts`,
    intact: '(faults) => faults + 1',
    broken: '(faults) => faults',
    watchman: ambushes(/^Rule 6 .*do not give the key/),
  },
  {
    name: "whole dealing installed without a leaver's check",
    file: `${protocol}/ledger/generations.ts`,
    intact: 'checks.length >= othersNeeded',
    broken: 'true',
    watchman: ambushes(/^Rule 6 .*do not give the key/),
  },
  {
    name: 'leaver can fail a dealing',
    file: `${protocol}/ceremony/pass.ts`,
    intact: 'if (!this.#confirmations.isHolder(sender)) return;',
    broken: '',
    watchman: ambushes(/^Rule 5 .*ended as dealing-invalid/),
  },
  {
    name: 'upgrade while a member lacks the rules',
    file: `${protocol}/member/checks.ts`,
    intact: "this.#peers.objectionTo(request) ?? 'passed'",
    broken: "'passed'",
    watchman: ambushes(/^Rule 11 .*rules were raised/),
  },
  {
    name: "upgrade waits out the others' refusal",
    file: `${protocol}/member/pending.ts`,
    intact: ' ?? this.#refusalOfUpgrade()',
    broken: '',
    watchman: ambushes(/^Rule 5 .*others refuse ended as no-quorum/),
  },
  {
    name: 'upgrade leaves ceremonies open',
    file: `${protocol}/ledger/upgrades.ts`,
    intact: 'closeCeremonies(ledger, entry, () => true)',
    broken: 'ledger',
    watchman: ambushes(/^Rule 6 .*nobody checked/),
  },
  {
    name: 'newer field sent to the first release',
    file: `${protocol}/schemas/version-1.ts`,
    intact: '{ ...body, version: undefined }',
    broken: 'body',
    watchman: ambushes(/^Rule 11 .*cannot read a status/),
  },
  {
    name: 'verdicts kept without bound',
    file: `${protocol}/member/checks.ts`,
    intact: 'oldest && this.#verdicts.size > verdictsMax',
    broken: 'false',
    watchman: ambushes(/^Rule 8 .*memory grew/),
  },
];
