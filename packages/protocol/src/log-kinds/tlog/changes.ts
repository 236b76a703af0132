// The ledger's rules for the admins' changes to the witness.
import { QuorateError } from '@quorate/core';
import { once } from '@quorate/core/once';
import { checkKeyFits, isCosignerName, parseLogKey } from '@quorate/core/tlog';
import { jsonBytesOf } from '../../fields.js';
import { limits } from '../../limits.js';
import {
  type Grant,
  type Witness,
  type WitnessAction,
  type WitnessedLog,
  witnessActionSchemas,
} from './schemas.js';
import { type Found, findLog, withLogs } from './table.js';

const actionTypes = new Set<string>(witnessActionSchemas.map(({ shape }) => shape.type.value));

export function isWitnessAction(action: { type: string }): action is WitnessAction {
  return actionTypes.has(action.type);
}

export function originOf({ vkey, origin }: Grant): string {
  return origin ?? vkey.slice(0, vkey.indexOf('+'));
}

/** The keys that a change names, each with its origin. */
export function grantsIn(action: WitnessAction): Grant[] {
  if (action.type === 'witness-add') return [action.log];
  return action.type === 'witness-import' ? action.logs : [];
}

export function knownLog(witness: Witness | undefined, origin: string): Found {
  const found = findLog(witness, origin);
  if (found) return found;
  throw new QuorateError(
    'log-unknown',
    `This witness knows no log with the origin "${origin.slice(0, 200)}". Its admins add one with "quorate witness add".`,
  );
}

function tooMuch(message: string): QuorateError {
  return new QuorateError('limit-exceeded', message);
}

/** A change is judged several times, and may name thousands of keys. */
const checkGrants = once((action: WitnessAction) => {
  if (jsonBytesOf(action) > limits.importBytesMax) {
    throw tooMuch(`One change may name keys of at most ${limits.importBytesMax} bytes in all.`);
  }
  for (const grant of grantsIn(action)) {
    const origin = originOf(grant);
    checkKeyFits(parseLogKey(grant.vkey), origin);
    if (origin.length <= limits.originLengthMax) continue;
    throw tooMuch(`An origin has at most ${limits.originLengthMax} characters.`);
  }
  return true;
});

function setUp(witness: Witness | undefined, name: string): Witness {
  if (!isCosignerName(name)) {
    const message = 'The name of a witness has 1 to 255 bytes, with no space and no "+".';
    throw new QuorateError('entry-invalid', message);
  }
  if (!witness) return { name, revision: 0, logs: [], heads: [], refreshedUntil: 0 };
  // A cosignature does not cover the name, so one key must keep to one.
  if (name !== witness.name && witness.heads.flat().every((head) => !head)) {
    return { ...witness, name };
  }
  throw new QuorateError(
    'change-stale',
    `The witness is named ${witness.name} already. A name cannot change once it is in a cosignature.`,
  );
}

function newLog(grant: Grant, height: number): WitnessedLog {
  return { origin: originOf(grant), keys: [{ vkey: grant.vkey, height }] };
}

/** A known origin gains a key, and a retired one goes on from the head that it kept. */
function addKey(witness: Witness, grant: Grant, height: number): WitnessedLog[] {
  const found = findLog(witness, originOf(grant));
  if (!found) return [...witness.logs, newLog(grant, height)];
  const { origin, keys } = found.log;
  const nameAndId = (vkey: string): string => vkey.split('+', 2).join('+');
  if (keys.some(({ vkey }) => nameAndId(vkey) === nameAndId(grant.vkey))) {
    throw new QuorateError('log-exists', `"${origin}" has a key with this name and id already.`);
  }
  if (keys.length >= limits.keysPerLogMax) {
    throw tooMuch(
      `A log has at most ${limits.keysPerLogMax} keys. Drop one with "quorate witness retire ORIGIN --key VKEY".`,
    );
  }
  return witness.logs.with(found.index, { origin, keys: [...keys, { vkey: grant.vkey, height }] });
}

function importLogs(witness: Witness, grants: Grant[], height: number): WitnessedLog[] {
  const added = grants.map((grant) => newLog(grant, height));
  const seen = new Set<string>();
  for (const { origin } of added) {
    if (seen.has(origin) || findLog(witness, origin)) {
      throw new QuorateError('log-exists', `A list cannot alter "${origin}", which is known.`);
    }
    seen.add(origin);
  }
  return [...witness.logs, ...added];
}

function retire(witness: Witness, origin: string, vkey: string | undefined): WitnessedLog[] {
  const { index, log } = knownLog(witness, origin);
  const keys = log.keys.filter((key) => vkey !== undefined && key.vkey !== vkey);
  if (keys.length < log.keys.length) return witness.logs.with(index, { origin, keys });
  const state = log.keys.length === 0 ? 'is retired already' : 'has no such key';
  throw new QuorateError('change-stale', `"${origin}" ${state}.`);
}

function withinLimits(logs: WitnessedLog[]): WitnessedLog[] {
  if (logs.length > limits.witnessedLogsMax) {
    throw tooMuch(
      `A witness holds at most ${limits.witnessedLogsMax} logs, retired ones included.`,
    );
  }
  const keys = logs.flatMap((log) => log.keys);
  if (keys.reduce((sum, { vkey }) => sum + vkey.length, 0) <= limits.logKeysLengthMax) return logs;
  throw tooMuch(`All the logs' keys together have at most ${limits.logKeysLengthMax} characters.`);
}

function applyAction(witness: Witness | undefined, action: WitnessAction, height: number): Witness {
  if (action.type === 'witness-setup') return setUp(witness, action.name);
  if (!witness) {
    const message = 'The quorum is not a witness yet. Run "quorate witness setup NAME".';
    throw new QuorateError('witness-missing', message);
  }
  checkGrants(action);
  switch (action.type) {
    case 'witness-add':
      return withLogs(witness, withinLimits(addKey(witness, action.log, height)));
    case 'witness-import':
      return withLogs(witness, withinLimits(importLogs(witness, action.logs, height)));
    case 'witness-retire':
      return withLogs(witness, retire(witness, action.origin, action.vkey));
  }
}

/** @throws QuorateError if the change may not be made at this height. */
export function applyChange(
  witness: Witness | undefined,
  action: WitnessAction,
  height: number,
): Witness {
  if (action.revision === (witness?.revision ?? 0)) {
    return { ...applyAction(witness, action, height), revision: action.revision + 1 };
  }
  throw new QuorateError(
    'change-stale',
    'The witness has changed since this change was written. Write and approve it again.',
  );
}
