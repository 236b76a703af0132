import { setTimeout as sleep } from 'node:timers/promises';
import { isOwnFailure, QuorateError } from '@quorate/core';
import type { Settings } from '../folder/formats.js';
import { type Progress, readProgress } from '../registry/records.js';
import type { Directory } from '../tree/directory.js';
import type { Certificate } from './certificate.js';
import type { Role } from './role.js';

export interface Watched {
  directory: Directory;
  namespace: string;
  settings: Pick<Settings, 'epochSeconds' | 'heartbeatSeconds'>;
  role: Role;
  certificate?: Certificate | undefined;
}

export interface Health {
  /** What keeps this process from doing its job. */
  problems: string[];
  warnings: string[];
  /** Undefined if the store cannot be read. */
  progress: Progress | undefined;
}

const storeWaitMs = 3000;
/** How long past its time an epoch may be before the root counts as stale. */
const graceSeconds = 60;

async function progressOf(directory: Directory): Promise<Progress | undefined> {
  const patience = new AbortController();
  const timeout = sleep(storeWaitMs, undefined, { signal: patience.signal });
  try {
    return await Promise.race([directory.database.snapshot(readProgress), timeout]);
  } catch (error) {
    if (error instanceof QuorateError) return undefined;
    throw error;
  } finally {
    patience.abort();
  }
}

function stalenessOf({ signedAt }: Progress, { settings }: Watched): string[] {
  const ageSeconds = Math.round((Date.now() - signedAt) / 1000);
  if (ageSeconds <= settings.heartbeatSeconds + settings.epochSeconds + graceSeconds) return [];
  return [`The quorum last signed an epoch ${ageSeconds} s ago.`];
}

/** Anyone may ask, and the words of the process's own failure can name paths and databases. */
function causeOf(failure: QuorateError): string {
  return `[${failure.code}] ${isOwnFailure(failure) ? 'The log says why.' : failure.message}`;
}

export async function healthOf(watched: Watched): Promise<Health> {
  const { role, certificate } = watched;
  const progress = await progressOf(watched.directory);
  const problems: string[] = [];
  const warnings: string[] = [];
  if (!progress) problems.push('The store cannot be read.');
  else if (progress.signedEpoch === 0) problems.push('The quorum has not signed the first epoch.');
  // A reader still answers rightly then, and a load balancer must not take all of them away.
  else (role.name === 'writer' ? problems : warnings).push(...stalenessOf(progress, watched));

  if (role.failure) {
    problems.push(`The last epoch or write failed: ${causeOf(role.failure)}`);
  } else if (role.registry?.isRestored) {
    problems.push('The store was restored, and the quorum has not signed a new epoch of it.');
  }
  if (certificate && certificate.expiresAt <= Date.now())
    problems.push('The certificate has expired.');
  if (certificate?.isOutOfDate)
    warnings.push('The new certificate files cannot be used. The log says why.');
  return { problems, warnings, progress };
}
