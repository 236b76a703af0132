import { spawn } from 'node:child_process';
import { toHex } from '@quorate/core';
import { expect, onTestFinished, test, vi } from 'vitest';
import { scratchDir } from '../support/cli.js';
import { akdLog } from './akd.js';
import { AuditedQuorum } from './audited-quorum.js';
import { plexi, plexiReport } from './plexi.js';

test('with every node stopped, plexi audits a mirror that a plain static server serves', async () => {
  const quorum = await AuditedQuorum.start('frost');
  onTestFinished(() => quorum.destroy());
  const { cluster } = quorum;
  const epochs = await akdLog({ name: 'whatsapp_v1' }, scratchDir(), {
    seed: 'mirror',
    epochs: 3,
    leaves: 50,
  });
  await quorum.addNamespace('log');
  await quorum.publish('log', epochs);
  const mirror = scratchDir();
  await cluster.json('mirror', '--to', mirror);
  await cluster.kill(...cluster.members);

  const port = String(cluster.ports.take());
  const server = spawn(
    'python3',
    ['-m', 'http.server', port, '--bind', '127.0.0.1', '--directory', mirror],
    { stdio: 'ignore' },
  );
  onTestFinished(() => void server.kill());
  const url = `http://127.0.0.1:${port}`;
  await vi.waitFor(() => fetch(`${url}/info`), { timeout: 30_000 });

  expect(await plexi('ls', '--remote-url', url)).toBe('log');
  expect(await plexiReport('audit', '--remote-url', url, '--namespace', 'log')).toMatchObject({
    'Epoch digest': toHex(epochs[2].step.current),
    'Signature verification': 'success',
    'Proof verification': 'success',
  });
  expect(await cluster.json('ledger', 'verify', url)).toMatchObject({ valid: true, height: 4 });
});
