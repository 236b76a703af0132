import { readdirSync } from 'node:fs';
import { schemes } from '@quorate/core/custody';
import { expect, test } from 'vitest';
import { quorateProcess, scratchDir } from '../support/cli.js';

function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

test.each(schemes)('the demo tells its story under %s, and cleans up', async (scheme) => {
  const temporary = scratchDir();
  const { status, stdout, stderr } = await quorateProcess(['demo', '--scheme', scheme], {
    env: { TMPDIR: temporary },
  });

  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  const leaders = [...stdout.matchAll(/led by (node-\d)/g)].map(([, name]) => name);
  expect(leaders).toEqual(['node-1', 'node-2', 'node-3', 'node-1', 'node-5']);
  expect(stdout).toContain('refused [proof-labels-overlap]');
  expect(stdout).toContain('refused [fork]');
  expect(stdout).toContain('generation 2: node-1, node-2, node-3, node-5');
  expect(stdout).toContain('valid: epoch 5');
  const pids = [...stdout.matchAll(/is process (\d+)/g)].map(([, pid]) => Number(pid));
  expect(new Set(pids).size).toBe(5);
  expect(pids.filter(isRunning)).toEqual([]);
  expect(readdirSync(temporary)).toEqual([]);
});
