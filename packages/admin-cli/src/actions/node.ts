import { type NodeOptions, runNode } from '@quorate/node';
import type { PassphraseOptions } from '../commands/shared.js';
import { passphraseOf } from '../passphrase.js';

export async function node(
  options: PassphraseOptions & Pick<NodeOptions, 'dir' | 'logLevel'>,
  signal: AbortSignal,
): Promise<void> {
  await runNode({
    dir: options.dir,
    logLevel: options.logLevel,
    passphrase: await passphraseOf(options),
    verifierScript: new URL('./verifier-worker.js', import.meta.url),
    signal,
  });
}
