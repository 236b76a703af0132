// The state file of a CONIKS client, and the evidence that is kept beside it.
import { ConiksClient, ConiksContradiction } from '@quorate/core/coniks-client';
import { QuorateError } from '@quorate/core/errors';
import {
  exists,
  parseJson,
  readTextFile,
  replaceFile,
  secretMode,
  withLockFile,
} from '@quorate/host/files';
import { usage } from '../../flags/values.js';

/** The names in these files tell whom the user talks to, so only the user may read them. */
function writePrivately(path: string, json: object): Promise<void> {
  return replaceFile(path, `${JSON.stringify(json, null, 2)}\n`, secretMode);
}

export function createState(path: string, client: ConiksClient): Promise<void> {
  return withLockFile(path, async () => {
    if (await exists(path)) throw usage(`${path} exists. Remove it to forget what it has seen.`);
    await writePrivately(path, client);
  });
}

export async function readClient(path: string): Promise<ConiksClient> {
  const json = parseJson(await readTextFile(path), path);
  try {
    return ConiksClient.fromJSON(json);
  } catch (error) {
    if (!(error instanceof QuorateError) || error.code === 'version-unsupported') throw error;
    throw new QuorateError('file-unreadable', `${path} is no valid client state. ${error.message}`);
  }
}

/** The finding must be reported even where its evidence cannot be saved. */
async function keepEvidence(statePath: string, found: ConiksContradiction): Promise<QuorateError> {
  const { code, epoch, message, statements } = found;
  const path = `${statePath.replace(/\.json$/, '')}.${code}-${epoch}.json`;
  const evidence = { format: 'quorate-coniks-contradiction', version: 1, code, epoch, statements };
  const outcome = await writePrivately(path, evidence).then(
    () => `Both signed statements are in ${path}.`,
    (error: Error) => error.message,
  );
  return new QuorateError(code, `${message} ${outcome}`);
}

/** Runs a check, and saves what the client has learnt only if it passes. */
export function withClient<T>(path: string, check: (client: ConiksClient) => T): Promise<T> {
  return withLockFile(path, async () => {
    const client = await readClient(path);
    try {
      const result = check(client);
      await writePrivately(path, client);
      return result;
    } catch (error) {
      throw error instanceof ConiksContradiction ? await keepEvidence(path, error) : error;
    }
  });
}
