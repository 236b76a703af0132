import { readFileSync } from 'node:fs';
import { schemes } from '@quorate/core/custody';
import { expect, test } from 'vitest';
import { TestLog, writeBlob } from '../support/logs.js';
import { Rehearsal, shellBlocksOf } from '../support/manual.js';

test.each(schemes)("the operator's guide works under %s", async (scheme) => {
  const rehearsal = await Rehearsal.begin();
  writeBlob('bucket', new TestLog('guide').next());
  const blocks = shellBlocksOf('across-machines.md').map((block) =>
    block.replace('--scheme frost', `--scheme ${scheme}`),
  );

  const output = await rehearsal.run(...blocks);

  expect(output).toMatch(/Generation +2: 4 members/);
  expect(output).toMatch(new RegExp(`Scheme +${scheme}`));
  expect(output).toMatch(/Admins +2 of 2/);
  expect(output).toMatch(/keys\.example\.org +enabled +1 /);
  expect(output).toMatch(/^central +up/m);
  expect(await rehearsal.node('west').exited).toBe(0);
  expect(readFileSync('north/identity.json', 'utf8')).not.toContain('signingSeed');
  for (const name of ['north', 'south', 'east', 'central']) {
    const { httpUrl } = JSON.parse(readFileSync(`${name}/card.json`, 'utf8'));
    await expect.poll(async () => (await fetch(`${httpUrl}/healthz`)).status).toBe(200);
  }
});
