import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { memberWithKey } from '@quorate/protocol';
import { destination, type Logger, pino } from 'pino';
import { Daemon } from './daemon.js';
import type { Config } from './folder/config.js';
import { exists } from './folder/files.js';
import { pathsIn } from './folder/layout.js';
import { awaitsQuorum, type NodeFolder, openNodeFolder } from './folder/node-folder.js';

export interface NodeOptions {
  dir: string;
  passphrase?: string | undefined;
  /** Overrides the one in config.json. */
  logLevel?: Config['logLevel'] | undefined;
  /** The built form of `proofs/verifier-worker.ts`. */
  verifierScript: URL;
  /** Asks for a clean shutdown. */
  signal: AbortSignal;
}

function announce(log: Logger, { config, identity, stored }: NodeFolder, hasShard: boolean): void {
  const { roster, height, former } = stored.ledger;
  const ownKey = identity.signer.publicKey;
  const self = memberWithKey(roster, ownKey);
  const { listen, http } = config;
  log.info({ member: self?.name, listen, http, height, generation: roster.generation }, 'ready');
  if (self && roster.key && !hasShard) {
    log.warn('This member holds no shard, and counts as a fault until "quorate reshard".');
  }
  if (!self && !former.some(({ identityKey, removed }) => removed && identityKey === ownKey)) {
    log.info('Not a member yet: waiting to be enrolled with "quorate member add".');
  }
}

/** Runs a node until it is told to stop or is removed. Logs are JSON lines on standard output. */
export async function runNode(options: NodeOptions): Promise<void> {
  const { dir, signal } = options;
  const log = pino({ level: options.logLevel ?? 'info' }, destination({ sync: true }));
  if (await awaitsQuorum(dir)) {
    log.info(`No quorum yet: waiting for "quorate join --dir ${dir} --quorum FILE".`);
    while (!signal.aborted && !(await exists(pathsIn(dir).quorum))) await sleep(200);
  }
  if (signal.aborted) return;

  const folder = await openNodeFolder(dir, options.passphrase);
  log.level = options.logLevel ?? folder.config.logLevel;
  const daemon = new Daemon(folder, log, options.verifierScript);
  try {
    await daemon.start();
    announce(log, folder, daemon.holdsShard);
    await Promise.race([daemon.finished, signal.aborted || once(signal, 'abort')]);
  } finally {
    await daemon.stop();
  }
  log.info('stopped');
}
