import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { QuorumClient } from '@quorate/client';
import { QuorateError } from '@quorate/core';
import { useFastestCurve } from '@quorate/host/curve';
import { keyFolderPaths, refreshQuorumFile } from '@quorate/host/identity';
import { withLog } from '@quorate/host/logging';
import type { Logger } from 'pino';
import {
  type DirectoryFolder,
  directoryPathsIn,
  openDirectoryFolder,
  readCredential,
} from './folder.js';
import { serveHttp } from './http.js';
import { needsAdmin } from './namespace-fit.js';
import { publishNext } from './publisher.js';

export interface ServiceOptions {
  dir: string;
  passphrase?: string | undefined;
  /** Answers from the store as it is, takes no registrations and contacts no quorum. */
  readOnly?: boolean | undefined;
  logLevel?: string | undefined;
  /** Told once of each thing that an admin must do before the directory can publish. */
  onMisfit?(misfit: QuorateError): void;
  /** Asks for a clean shutdown. */
  signal: AbortSignal;
}

const retryMsMax = 30_000;

/** `quietMs` is how long this process has signed nothing. It covers a root that is dated ahead. */
function isEpochDue({ registry, settings }: DirectoryFolder, quietMs: number): boolean {
  return (
    registry.promiseCount > 0 ||
    registry.directory.epoch > registry.signedEpoch ||
    Math.max(Date.now() - registry.signedAt, quietMs) >= settings.heartbeatSeconds * 1000
  );
}

async function publishOnce(
  { registry, identity, lineage }: DirectoryFolder,
  { dir, signal }: ServiceOptions,
  log: Logger,
): Promise<void> {
  const { generation } = lineage.roster;
  // A new one each time, so that no member is relied on for long.
  const client = new QuorumClient({ identity, lineage });
  const close = (): Promise<void> => client.close();
  signal.addEventListener('abort', close);
  try {
    const { epoch, digest } = (await publishNext(registry, client, identity)).attestation;
    log.info({ epoch, digest }, 'epoch signed');
  } finally {
    signal.removeEventListener('abort', close);
    await close();
    if (lineage.roster.generation > generation) {
      await refreshQuorumFile(keyFolderPaths(dir).quorum, lineage);
    }
  }
}

async function keepPublishing(
  folder: DirectoryFolder,
  options: ServiceOptions,
  log: Logger,
): Promise<void> {
  const { signal } = options;
  const intervalMs = folder.settings.epochSeconds * 1000;
  let pauseMs = intervalMs;
  let quietSince = performance.now();
  let toldMisfit: string | undefined;
  while (!signal.aborted) {
    folder.registry.directory.database.checkWritable();
    try {
      if (isEpochDue(folder, performance.now() - quietSince)) {
        await publishOnce(folder, options, log);
        quietSince = performance.now();
      }
      pauseMs = intervalMs;
      toldMisfit = undefined;
    } catch (error) {
      if (!(error instanceof QuorateError) || error.code === 'store-failed') throw error;
      if (!signal.aborted) log.warn({ code: error.code }, error.message);
      if (needsAdmin(error) && error.message !== toldMisfit) {
        toldMisfit = error.message;
        options.onMisfit?.(error);
      }
      pauseMs = Math.max(intervalMs, Math.min(2 * pauseMs, retryMsMax));
    }
    await sleep(pauseMs, undefined, { signal }).catch(() => undefined);
  }
}

async function serve(options: ServiceOptions, log: Logger): Promise<void> {
  const { dir, signal, readOnly } = options;
  const curve = await useFastestCurve();
  const folder = await openDirectoryFolder(dir, options);
  const { registry, settings } = folder;
  try {
    const { listen } = settings;
    const credential = await readCredential(directoryPathsIn(dir).credential);
    const app = await serveHttp(registry, { listen, credential, log });
    log.info(
      { namespace: registry.namespace, listen, epoch: registry.signedEpoch, ...curve },
      'ready',
    );
    try {
      if (!readOnly) await keepPublishing(folder, options, log);
      if (!signal.aborted) await once(signal, 'abort');
    } finally {
      await app.close();
    }
  } finally {
    await registry.directory.close();
  }
  log.info('stopped');
}

/** Runs a directory until it is told to stop. Logs are JSON lines on standard output. */
export function runDirectory(options: ServiceOptions): Promise<void> {
  return withLog(options.logLevel ?? 'info', (log) => serve(options, log));
}
