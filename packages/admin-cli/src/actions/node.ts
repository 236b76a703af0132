import { type NodeOptions, runNode } from '@quorate/node';
import { passphraseOf } from '../flags/passphrase.js';
import type { PassphraseOptions } from '../flags/shared.js';

export async function node(
  options: PassphraseOptions & Pick<NodeOptions, 'dir' | 'logLevel'>,
  signal: AbortSignal,
): Promise<void> {
  const verifierScript = new URL('./verifier-worker.js', import.meta.url);
  await runNode({ ...options, passphrase: await passphraseOf(options), verifierScript, signal });
}
