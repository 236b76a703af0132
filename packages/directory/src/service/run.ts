import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { QuorateError } from '@quorate/core';
import { useFastestCurve } from '@quorate/host/curve';
import { withLog } from '@quorate/host/logging';
import type { Logger } from 'pino';
import {
  type DirectoryFolder,
  directoryPathsIn,
  type OpenFolderOptions,
  openDirectoryFolder,
  readCredential,
} from '../folder/folder.js';
import { readProgress } from '../registry/records.js';
import { Registry } from '../registry/registry.js';
import { serveControl } from '../upkeep/control-server.js';
import { localUpkeep } from '../upkeep/upkeep.js';
import { Certificate } from './certificate.js';
import { keepPublishing, type Publishing } from './epochs.js';
import { serveHttp } from './http.js';
import { Role } from './role.js';

export interface ServiceOptions extends OpenFolderOptions, Pick<Publishing, 'dir' | 'onMisfit'> {
  /** Only answers. It takes no registrations, writes nothing and contacts no quorum. */
  readOnly?: boolean | undefined;
  /** In place of the one in the settings. */
  port?: number | undefined;
  logLevel?: string | undefined;
  /** Asks for a clean shutdown. */
  signal: AbortSignal;
}

const standbyRetryMs = 500;

/** A shared database may be another's just now, or down for a while. Anything else ends the process. */
function standBy({ folder, role, log }: Publishing, error: unknown): void {
  const isPassing =
    error instanceof QuorateError && ['store-locked', 'store-failed'].includes(error.code);
  if (!isPassing || !folder.directory.database.isShared) throw error;
  if (error.code === 'store-locked') {
    role.failure = undefined;
    return;
  }
  if (error.message !== role.failure?.message) log.warn({ code: error.code }, error.message);
  role.fail(error);
}

/** A time as the writer. It starts from the store, and keeps nothing of an earlier one. */
interface Term {
  registry: Registry;
  end(): Promise<void>;
}

async function tryToClaim(publishing: Publishing): Promise<Term | undefined> {
  const { dir, folder, role, log } = publishing;
  const registry = await Registry.claim(folder.directory, folder).catch((error: unknown) =>
    standBy(publishing, error),
  );
  if (!registry) return undefined;
  const upkeep = localUpkeep(folder.directory, (work) => work(registry));
  const closeControl = await serveControl(directoryPathsIn(dir).control, upkeep, log);
  role.registry = registry;
  const end = async (): Promise<void> => {
    role.registry = undefined;
    await closeControl();
    await registry.release();
  };
  return { registry, end };
}

async function writeOrStandBy(
  first: Term | undefined,
  publishing: Publishing,
  signal: AbortSignal,
): Promise<void> {
  const { log } = publishing;
  for (let term = first; ; ) {
    if (term) {
      await keepPublishing(term.registry, publishing, signal)
        .catch((error: unknown) => standBy(publishing, error))
        .finally(term.end);
      if (!signal.aborted) log.info('standing by');
    }
    await sleep(standbyRetryMs, undefined, { signal }).catch(() => undefined);
    if (signal.aborted) return;
    term = await tryToClaim(publishing);
    if (term) log.info({ epoch: term.registry.signedEpoch }, 'took over');
  }
}

async function serve(
  folder: DirectoryFolder,
  options: ServiceOptions,
  log: Logger,
  logged: object,
): Promise<void> {
  const { dir, signal, readOnly = false } = options;
  const { namespace, settings } = folder;
  const role = new Role(readOnly);
  const publishing = { dir, folder, role, log, onMisfit: options.onMisfit };
  const listen = { ...settings.listen, port: options.port ?? settings.listen.port };
  const credential = await readCredential(directoryPathsIn(dir).credential);
  const certificate = settings.tls && (await Certificate.read(dir, settings.tls));
  const { signedEpoch: epoch } = await readProgress(folder.directory.database);
  // Before it listens, so that the first registration finds the writer ready.
  const term = readOnly ? undefined : await tryToClaim(publishing);
  const app = await serveHttp({ ...folder, role, certificate }, { listen, credential, log }).catch(
    async (error: unknown) => {
      await term?.end();
      throw error;
    },
  );
  try {
    log.info({ namespace, listen, epoch, role: role.name, ...logged }, 'ready');
    if (!readOnly) await writeOrStandBy(term, publishing, signal);
    if (!signal.aborted) await once(signal, 'abort');
  } finally {
    await app.close();
  }
}

/** Runs a directory until it is told to stop. Logs are JSON lines on standard output. */
export function runDirectory(options: ServiceOptions): Promise<void> {
  return withLog(options.logLevel ?? 'info', async (log) => {
    const curve = await useFastestCurve();
    const folder = await openDirectoryFolder(options.dir, options);
    await serve(folder, options, log, curve).finally(() => folder.directory.close());
    log.info('stopped');
  });
}
