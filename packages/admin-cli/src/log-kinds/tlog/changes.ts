// The admins' changes to the witness.
import type { Reader } from '@quorate/client/documents';
import { QuorateError } from '@quorate/core';
import { checkIsUsable, checkKeyFits, type ListedLog, parseLogKey } from '@quorate/core/tlog';
import { type LogSummary, type WitnessAction, witnessing } from '@quorate/protocol';
import type { ChangeOptions } from '../../flags/shared.js';
import { unquoted } from '../../flags/values.js';
import { readAgreed } from '../../quorum/agreement.js';
import { enact } from '../../quorum/changes.js';
import { connected, flagMissingQuorum } from '../../quorum/connection.js';
import { readWitness } from '../../quorum/witness.js';
import { counted, print, quoted, visible, warn } from '../../terminal/output.js';
import { grantOf, grantsThatFit, readLogList } from './grants.js';
import { checkMayWitness, readLogs } from './reading.js';

/** The witness without its heads, in which honest members may differ. Before the setup it has no name. */
interface Known {
  name: string | undefined;
  revision: number;
  hasCosigned: boolean;
  logs: Pick<LogSummary, 'origin' | 'vkeys'>[];
}

/** A change to make, or why none is needed. `facts` are added to the result as JSON. */
type Plan = ({ action: WitnessAction } | { needless: string }) & { facts?: object };

async function knownBy(reader: Reader): Promise<Known> {
  const witness = await readWitness(reader);
  const logs = witness ? await readLogs(reader) : [];
  return {
    name: witness?.name,
    revision: witness?.revision ?? 0,
    hasCosigned: logs.some(({ size }) => size !== null),
    logs: logs.map(({ origin, vkeys }) => ({ origin, vkeys })),
  };
}

/** Tries the ledger's own rules, so that no file goes round the admins only to be refused. */
function rehearse({ name, revision, logs }: Known, action: WitnessAction): void {
  const keyed = logs.map(({ origin, vkeys }) => ({
    origin,
    keys: vkeys.map((vkey) => ({ vkey, height: 0 })),
  }));
  const rest = { revision, logs: keyed, heads: [], refreshedUntil: 0 };
  try {
    witnessing.applyChange(name === undefined ? undefined : { name, ...rest }, action, 0);
  } catch (error) {
    throw error instanceof QuorateError
      ? new QuorateError(error.code, visible(error.message))
      : error;
  }
}

function changeWitness(options: ChangeOptions, planFor: (known: Known) => Plan): Promise<void> {
  return connected(options, async (connection) => {
    const { current, height } = connection.report;
    // One member could call a change needless, or give a later revision and replay the change then.
    const known = await readAgreed(connection, 'the witness', knownBy);
    if (known.name === undefined) checkMayWitness(connection);
    const plan = planFor(known);
    if ('needless' in plan) {
      const data = { height, faults: [], changed: false, ...plan.facts };
      print(options, data, [`${plan.needless} Nothing changed.`]);
      flagMissingQuorum(connection);
      return;
    }
    // A member that is behind could find fault with a sound change.
    if (current) rehearse(known, plan.action);
    await enact(options, connection, plan.action, { changed: !options.out, ...plan.facts });
  });
}

export function setup(name: string, options: ChangeOptions): Promise<void> {
  return changeWitness(options, (known) => {
    if (known.name === name) return { needless: `The witness is named ${visible(name)} already.` };
    if (known.name === undefined || !known.hasCosigned) {
      return { action: { type: 'witness-setup', revision: known.revision, name } };
    }
    const message = `The witness has cosigned as ${visible(known.name)}, so its name cannot change.`;
    throw new QuorateError('change-stale', message);
  });
}

export function add(vkey: string, options: ChangeOptions & { origin?: string }): Promise<void> {
  const key = parseLogKey(vkey);
  const { origin = key.name } = options;
  checkIsUsable(key);
  checkKeyFits(key, origin);
  const log = grantOf({ vkey, origin });
  return changeWitness(options, ({ revision }) => ({
    action: { type: 'witness-add', revision, log },
  }));
}

function unknownAmong(listed: ListedLog[], logs: Known['logs']): ListedLog[] {
  const keysByOrigin = new Map(logs.map(({ origin, vkeys }) => [origin, vkeys]));
  for (const { origin, vkey } of listed) {
    const vkeys = keysByOrigin.get(origin) ?? [];
    if (vkeys.length === 0 || vkeys.includes(vkey)) continue;
    warn(
      `The list has another key for ${quoted(origin)}, which stays as it is. If its operator confirms the key, trust it with "quorate witness add": ${visible(vkey)}`,
    );
  }
  return listed.filter(({ origin }) => !keysByOrigin.has(origin));
}

export async function importList(source: string, options: ChangeOptions): Promise<void> {
  const listed = await readLogList(source);
  await changeWitness(options, ({ revision, logs: knownLogs }) => {
    const unknown = unknownAmong(listed, knownLogs).map(grantOf);
    const logs = grantsThatFit(unknown, revision);
    const remaining = unknown.length - logs.length;
    const facts = { listed: listed.length, added: logs.length, remaining };
    if (logs.length === 0) {
      return { needless: `The list has ${counted(listed.length, 'log')}, and no new one.`, facts };
    }
    if (remaining > 0) {
      warn(
        `One change holds only ${logs.length} of the ${unknown.length} new logs. Once it is applied, run this command again for the other ${remaining}.`,
      );
    }
    return { action: { type: 'witness-import', revision, logs }, facts };
  });
}

export function retire(typed: string, options: ChangeOptions & { key?: string }): Promise<void> {
  return changeWitness(options, ({ revision, logs }) => {
    // An origin may itself begin with a space or a quotation mark.
    const origin = logs.some((log) => log.origin === typed) ? typed : unquoted(typed);
    const key = options.key !== undefined && { vkey: parseLogKey(options.key).vkey };
    return { action: { type: 'witness-retire', revision, origin, ...key } };
  });
}
