import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { exitCodes } from '../../packages/admin-cli/src/terminal/exit.js';
import { settingOf, unitFile } from './unit-file.js';

test('systemd has nothing to say against the unit', () => {
  // A setting that is misspelt or in the wrong section gets only a warning.
  const { error, status, stdout, stderr } = spawnSync('systemd-analyze', ['verify', unitFile], {
    encoding: 'utf8',
  });
  expect({ error, status, output: stdout + stderr }).toEqual({ status: 0, output: '' });
});

test('a node is started again without limit, unless it was removed or needs a person', () => {
  expect(settingOf('Restart')).toBe('on-failure');
  expect(settingOf('StartLimitIntervalSec')).toBe('0');
  expect(settingOf('RestartPreventExitStatus')).toBe(String(exitCodes.usage));
});

test('a node has the time to end itself, and the descriptors for its full limits', () => {
  expect(Number(settingOf('TimeoutStopSec'))).toBeGreaterThan(10);
  expect(Number(settingOf('LimitNOFILE'))).toBeGreaterThanOrEqual(8192);
});
