import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { type CurveInUse, useFastestCurve } from '@quorate/host/curve';
import { exists } from '@quorate/host/files';
import { overridesInUse } from '@quorate/host/identity';
import { withLog } from '@quorate/host/logging';
import { memberWithKey } from '@quorate/protocol';
import type { Logger } from 'pino';
import type { Config } from '../folder/config.js';
import { pathsIn } from '../folder/layout.js';
import { awaitsQuorum, type NodeFolder, openNodeFolder } from '../folder/node-folder.js';
import { Metrics } from '../monitoring/metrics.js';
import { StoreDamage } from '../store/damage.js';
import type { StorePlace } from '../store/database.js';
import { rebuildStore } from '../store/rebuild.js';
import { Daemon } from './daemon.js';
import type { ProcessResources } from './wiring.js';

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

const abstention = 'Votes may be lost, so this node casts none until two more ballots are decided.';

function announce(log: Logger, folder: NodeFolder, hasShard: boolean, curve: CurveInUse): void {
  const { config, identity, stored, store } = folder;
  const { roster, height, former } = stored.ledger;
  const ownKey = identity.signer.publicKey;
  const self = memberWithKey(roster, ownKey);
  const { listen, http } = config;
  if (store.hasLostVoteFile) {
    log.error({ code: 'folder-damaged' }, `votes.json was missing or damaged. ${abstention}`);
  }
  log.info(
    { member: self?.name, listen, http, height, generation: roster.generation, ...curve },
    'ready',
  );
  // A ledger that is being fetched again says nothing yet about the present roster.
  if (store.isIncomplete) return;
  if (self && roster.key && !hasShard) {
    log.warn('This member holds no shard, and counts as a fault until "quorate reshard".');
  }
  if (!self && !former.some(({ identityKey, removed }) => removed && identityKey === ownKey)) {
    log.info('Not a member yet: waiting to be enrolled with "quorate member add".');
  }
}

function announceOverrides(log: Logger, { identity, lineage }: NodeFolder): void {
  const inUse = overridesInUse(identity.addressOverrides, lineage.roster.members);
  for (const override of identity.addressOverrides ?? []) {
    const { name, url, rosterUrl } = override;
    const message = inUse.includes(override)
      ? `addresses.json puts ${name} at ${url}, in place of ${rosterUrl}.`
      : `The address of ${name} in addresses.json has lapsed. "quorate address remove" removes it.`;
    log.info({ peer: name, url, rosterUrl }, message);
  }
}

async function rebuild(
  log: Logger,
  place: StorePlace,
  { flaw, code }: StoreDamage,
  signal: AbortSignal,
): Promise<void> {
  log.error({ code }, `The ledger ${place.ledgerPath} is damaged: ${flaw}. Rebuilding it.`);
  const { height, hasVotes, damagedCopy } = await rebuildStore(place, flaw, signal);
  const votes = hasVotes ? 'No vote was lost.' : abstention;
  log.warn(
    { height, hasVotes, damagedCopy },
    `Rebuilt the ledger up to entry ${height}. Any later entries come from the other members. ${votes}`,
  );
}

/** Resolves with the damage, if that is what ended the daemon. */
async function serve(
  folder: NodeFolder,
  resources: ProcessResources,
  curve: CurveInUse,
  signal: AbortSignal,
): Promise<StoreDamage | undefined> {
  const daemon = new Daemon(folder, resources);
  // A library may throw outside any promise of ours. The member's state is not within its reach.
  const onUncaught = (error: unknown): void => daemon.onError(error);
  process.on('uncaughtException', onUncaught);
  try {
    await daemon.start();
    announce(resources.log, folder, daemon.holdsShard, curve);
    await Promise.race([daemon.finished, signal.aborted || once(signal, 'abort')]);
    return undefined;
  } catch (error) {
    if (error instanceof StoreDamage) return error;
    throw error;
  } finally {
    await daemon.stop();
    process.off('uncaughtException', onUncaught);
  }
}

async function keepServing(options: NodeOptions, resources: ProcessResources): Promise<void> {
  const { dir, passphrase, signal } = options;
  const { log } = resources;
  const curve = await useFastestCurve();
  let damage: StoreDamage | undefined;
  do {
    const folder = await openNodeFolder(dir, passphrase, {
      damage,
      rebuild: (place, found) => rebuild(log, place, found, signal),
    });
    log.level = options.logLevel ?? folder.config.logLevel;
    announceOverrides(log, folder);
    damage = await serve(folder, resources, curve, signal);
  } while (damage);
}

/** Runs a node until it is told to stop or is removed. Logs are JSON lines on standard output. */
export function runNode(options: NodeOptions): Promise<void> {
  const { dir, signal, verifierScript } = options;
  return withLog(options.logLevel ?? 'info', async (log, logOutput) => {
    if (await awaitsQuorum(dir)) {
      log.info(`No quorum yet: waiting for "quorate join --dir ${dir} --quorum FILE".`);
      while (!signal.aborted && !(await exists(pathsIn(dir).quorum))) await sleep(200);
    }
    if (signal.aborted) return;
    const resources = { log, logOutput, metrics: new Metrics(logOutput), verifierScript };
    await keepServing(options, resources).catch((error: unknown) => {
      // A rebuild that was told to stop begins again at the next start.
      if (error !== signal.reason) throw error;
    });
    log.info('stopped');
  });
}
