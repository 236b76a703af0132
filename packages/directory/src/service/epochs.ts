// The writer's loop: it has an epoch signed whenever one is due.
import { setTimeout as sleep } from 'node:timers/promises';
import { QuorumClient } from '@quorate/client';
import { QuorateError } from '@quorate/core';
import { keyFolderPaths, refreshQuorumFile } from '@quorate/host/identity';
import type { Logger } from 'pino';
import type { DirectoryFolder } from '../folder/folder.js';
import type { Registry } from '../registry/registry.js';
import { needsAdmin } from './namespace-fit.js';
import { publishNext } from './publisher.js';
import type { Role } from './role.js';

export interface Publishing {
  dir: string;
  folder: DirectoryFolder;
  role: Role;
  log: Logger;
  /** Told once of each thing that an admin must do before the directory can publish. */
  onMisfit?: ((misfit: QuorateError) => void) | undefined;
}

const retryMsMax = 30_000;
const backlogCheckMs = 250;

/** Work of many epochs, which need no pause between them. */
function hasBacklog({ imports, isRestored }: Registry): boolean {
  return imports.waiting > 0 || isRestored;
}

/** `quietMs` is how long this process has signed nothing. It covers a root that is dated ahead. */
function isEpochDue(registry: Registry, heartbeatSeconds: number, quietMs: number): boolean {
  const ageMs = Date.now() - (registry.signed?.attestation.timestamp ?? 0);
  return (
    registry.hasUnsealed ||
    hasBacklog(registry) ||
    registry.tree.epoch > registry.signedEpoch ||
    Math.max(ageMs, quietMs) >= heartbeatSeconds * 1000
  );
}

async function publishOnce(
  registry: Registry,
  { dir, folder, log }: Publishing,
  stop: AbortSignal,
): Promise<void> {
  const { identity, lineage } = folder;
  const { generation } = lineage.roster;
  // A new one each time, so that no member is relied on for long.
  const client = new QuorumClient({ identity, lineage });
  const close = (): Promise<void> => client.close();
  stop.addEventListener('abort', close);
  try {
    const { epoch, digest } = (await publishNext(registry, client, folder)).attestation;
    log.info({ epoch, digest }, 'epoch signed');
  } finally {
    stop.removeEventListener('abort', close);
    await close();
    if (lineage.roster.generation > generation) {
      await refreshQuorumFile(keyFolderPaths(dir).quorum, lineage);
    }
  }
}

async function pause(ms: number, stop: AbortSignal, isCutShort: () => boolean): Promise<void> {
  const end = performance.now() + ms;
  while (performance.now() < end && !stop.aborted && !isCutShort()) {
    const stepMs = Math.min(end - performance.now(), backlogCheckMs);
    await sleep(stepMs, undefined, { signal: stop }).catch(() => undefined);
  }
}

/** Resolves when `signal` fires. @throws QuorateError once this process can no longer write. */
export async function keepPublishing(
  registry: Registry,
  publishing: Publishing,
  signal: AbortSignal,
): Promise<void> {
  const { folder, role, log } = publishing;
  const { ended } = registry.tree.writer;
  const stop = AbortSignal.any([signal, ended]);
  const intervalMs = folder.settings.epochSeconds * 1000;
  let pauseMs = intervalMs;
  let quietSince = performance.now();
  let toldMisfit: string | undefined;
  while (!stop.aborted) {
    try {
      const quietMs = performance.now() - quietSince;
      // After a failure, only an epoch shows that all works again.
      if (role.failure || isEpochDue(registry, folder.settings.heartbeatSeconds, quietMs)) {
        await publishOnce(registry, publishing, stop);
        quietSince = performance.now();
      }
      pauseMs = intervalMs;
      toldMisfit = undefined;
      role.failure = undefined;
    } catch (error) {
      if (!(error instanceof QuorateError) || error.code === 'store-failed') throw error;
      if (stop.aborted) break;
      log.warn({ code: error.code }, error.message);
      role.fail(error);
      if (needsAdmin(error) && error.message !== toldMisfit) {
        toldMisfit = error.message;
        publishing.onMisfit?.(error);
      }
      pauseMs = Math.max(intervalMs, Math.min(2 * pauseMs, retryMsMax));
    }
    await pause(pauseMs, stop, () => !role.failure && hasBacklog(registry));
  }
  ended.throwIfAborted();
}
