import { expect, test } from 'vitest';
import { released } from './builds.js';
import { declaredFlags } from './declared.js';
import { helpOf, helpTreeOf } from './help.js';

const tree = await helpTreeOf(released);

test('the released help is read in full', () => {
  for (const [command, flags] of declaredFlags) {
    expect(Object.keys(tree.get(command).flags), command).toEqual(expect.arrayContaining(flags));
  }
  expect(tree.get('quorate submit')).toMatchObject({ fewest: 2, most: Number.POSITIVE_INFINITY });
  expect(tree.get('quorate namespace add').flags).toMatchObject({
    '--kind': { takesValue: true, choices: ['"akd"', '"coniks"'], fallback: '"akd"' },
    '--passphrase-file': { variable: 'QUORATE_PASSPHRASE_FILE' },
    '--valid-hours': { fallback: '168' },
    '-h': { takesValue: false },
  });
});

test.each([...tree])('%s keeps its arguments and flags', async (command, promised) => {
  const given = await helpOf(command.split(' ').slice(1));
  expect(given, 'the command').toBeDefined();
  expect(given.fewest).toBeLessThanOrEqual(promised.fewest);
  expect(given.most).toBeGreaterThanOrEqual(promised.most);
  for (const [name, { takesValue, choices, fallback, variable }] of Object.entries(
    promised.flags,
  )) {
    expect.soft(given.flags[name], name).toMatchObject({
      takesValue,
      choices: expect.arrayContaining(choices),
      ...(fallback && { fallback }),
      ...(variable && { variable }),
    });
  }
});
