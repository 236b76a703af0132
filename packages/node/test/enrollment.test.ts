import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { scratchDir } from '../../../test/support/cli.js';
import { judges, startFalseNewcomer } from '../../../test/support/false-newcomer.js';
import { PortBlock } from '../../../test/support/ports.js';
import { createIdentity } from '../../host/src/identity/identity.js';
import { examineAll } from '../src/enrollment/examiner.js';

const newIdentity = () => createIdentity(join(scratchDir(), 'identity.json'));
const [member, newcomer] = [await newIdentity(), await newIdentity()];
const ports = await PortBlock.reserve();
afterAll(() => ports.release());

async function examine(judge, signer = newcomer.signer) {
  const card = {
    name: 'east',
    url: `wss://127.0.0.1:${ports.take()}`,
    identityKey: newcomer.signer.publicKey,
  };
  const listener = await startFalseNewcomer(newcomer, card.url, judge, signer);
  try {
    await examineAll(
      member,
      { newcomers: [card], ledger: { height: 0 } },
      new AbortController().signal,
    );
    return 'passed';
  } catch (error) {
    return error;
  } finally {
    await listener.close();
  }
}

test('a newcomer with a sound verifier passes', async () => {
  expect(await examine(judges.honest)).toBe('passed');
});

test.each([
  ['acceptsEverything', /wrongly: it accepted proofs in which [^,]*$/],
  ['rejectsEverything', /wrongly: it refused \d+ valid proofs\.$/],
  ['guesses', /judged \d+ of 56 proofs wrongly/],
  ['lacksPrefixRule', /it accepted proofs in which new leaves replace an unchanged subtree\.$/],
])('one that %s fails, and is told why', async (judge, reason) => {
  expect(await examine(judges[judge])).toMatchObject({
    code: 'enrollment-failed',
    culprits: ['east'],
    message: expect.stringMatching(reason),
  });
});

test('right verdicts under another signature do not count', async () => {
  expect((await examine(judges.honest, member.signer)).message).toContain('did not sign');
});
