import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromHex, logKindOf } from '@quorate/core';
import { verifyAuditProof } from '@quorate/core/akd';
import { expect, test } from 'vitest';
import { failureOf, quorate, quorateJson, scratchDir } from '../../../test/support/cli.js';
import { findBlobs } from '../src/log-kinds/akd/blobs.js';

test('the sample is ten valid epochs from the empty tree, and the same every time', async () => {
  const [dir, again] = [join(scratchDir(), 'log'), scratchDir()];
  const written = await quorateJson(['sample-log', '--dir', dir]);
  const configuration = { name: 'whatsapp_v1' } as const;
  let latest = logKindOf({ kind: 'akd', configuration }).firstRoot();
  for (const { step, proof } of await findBlobs([dir])) {
    const next = {
      epoch: latest.epoch + 1,
      previous: fromHex(latest.digest),
      current: fromHex(step.current),
    };
    expect(verifyAuditProof(configuration, next, readFileSync(proof.data)).inserted).toBe(50);
    latest = { epoch: step.epoch, digest: step.current };
  }
  expect(latest).toEqual({ epoch: 10, digest: written.root });
  expect(await quorateJson(['sample-log', '--dir', again])).toEqual({ ...written, dir: again });

  const overwriting = await quorate(['sample-log', '--dir', dir]);
  expect(failureOf(overwriting)).toEqual({ status: 2, code: 'folder-not-empty' });
});
