import { QuorateError } from '@quorate/core';
import { expect, it } from 'vitest';
import { change } from '../../protocol/test/quorum.js';
import { Retries } from '../src/quorum/retries.js';

/** What a client throws when four members, m1 first, answer an upgrade with these codes. */
function endOf(codes) {
  const upgrade = change({ type: 'upgrade', rules: 2 });
  const retries = new Retries(upgrade, { timeoutMs: undefined, isPinned: false });
  try {
    for (const [index, code] of codes.entries()) {
      const error = new QuorateError(code, 'm4 is unreachable.', ['m4']);
      retries.consider(error, `m${(index % 4) + 1}`, { current: true }, 4);
    }
  } catch (error) {
    return error;
  }
}

const refused = 'version-unsupported';

it.each([
  [[refused], undefined],
  [[refused, refused], refused],
  [['busy', refused, refused], refused],
  [['unreachable', refused, refused], 'no-quorum'],
  [[refused, 'no-quorum', refused], 'no-quorum'],
  [['unreachable', 'change-expired', 'change-expired'], 'no-quorum'],
  [['no-quorum', ...Array(7).fill('busy')], 'no-quorum'],
  [Array(8).fill('busy'), 'busy'],
  [['unreachable', 'unauthorized', 'unauthorized'], 'unauthorized'],
])('after the answers %j, an upgrade ends as %s', (codes, expected) => {
  expect(endOf(codes)?.code).toBe(expected);
});

it("names the member that may hold the votes, and keeps the others' reason", () => {
  expect(endOf(['unreachable', refused, refused])).toMatchObject({
    message: expect.stringMatching(/may still take effect through m1.*m4 is unreachable/),
    culprits: ['m4'],
  });
});
