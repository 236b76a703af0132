import { type NodeOptions, runNode } from '@quorate/node';
import type { PassphraseOptions } from '../commands/shared.js';
import { passphraseOf } from '../passphrase.js';

export async function node(
  options: PassphraseOptions & Pick<NodeOptions, 'dir' | 'logLevel'>,
): Promise<void> {
  const stop = new AbortController();
  // Once only: a second signal ends the process at once.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());
  // A parent that started us with a channel, as the demo does, takes us with it when it dies.
  process.once('disconnect', () => stop.abort()).channel?.unref();
  await runNode({
    dir: options.dir,
    logLevel: options.logLevel,
    passphrase: await passphraseOf(options),
    verifierScript: new URL('./verifier-worker.js', import.meta.url),
    signal: stop.signal,
  });
}
