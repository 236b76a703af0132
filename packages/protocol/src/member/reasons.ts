// How a leader words a refusal, from its own objection or those of the others.
import { type Context, refusal } from '../context/context.js';
import type { Refusal } from '../fields.js';
import { isFarAhead } from '../ledger/dates.js';
import { faultsOf } from '../ledger/roster.js';
import type { Request } from '../schemas/requests.js';
import type { Roster } from '../schemas/roster.js';
import { featuresOf } from '../versions.js';

export type Objections = [member: string, objection: Refusal][];

export const mayTakeEffect = 'The request may still take effect; repeating it is safe.';

/** For a request that votes may have been cast for. Only this code says so. */
export function inDoubt({ message, culprits }: Refusal): Refusal {
  return refusal('no-quorum', `${mayTakeEffect} ${message}`, culprits);
}

/** A change that seems to come too late may be among the entries that have yet to be fetched. */
export function ifSure(
  { environment }: Context,
  request: Request,
  objection: Refusal | undefined,
): Refusal | undefined {
  if (!objection || request.type !== 'change' || !environment.archive.isFetching) return objection;
  const message = `This member is still fetching older entries, and cannot tell whether the change was made. Ask another. ${objection.message}`;
  return refusal('busy', message);
}

/** Writing the change again would not help while the ledger's date lies ahead. */
export function withRemedy(
  { ledger, now }: Context,
  objection: Refusal | undefined,
): Refusal | undefined {
  const staysAhead = isFarAhead(ledger.timestamp - now.wallMs) && !featuresOf(ledger).setsTimeBack;
  if (objection?.code !== 'change-expired' || !staysAhead) return objection;
  const message = `The change counts as expired, because the ledger is dated ${new Date(ledger.timestamp).toISOString()}. Run "quorate upgrade", which sets that date back.`;
  return refusal(objection.code, message);
}

export function listReasons(objections: Objections): string {
  return objections.map(([name, { message }]) => `${name}: ${message.slice(0, 400)}`).join(' ');
}

/** Those whom more than f members name, and so an honest one. */
export function agreedCulprits({ members }: Roster, objections: Objections): string[] {
  const isAgreed = (name: string): boolean =>
    objections.filter(([, { culprits }]) => culprits.includes(name)).length >
    faultsOf(members.length);
  return members.map(({ name }) => name).filter(isAgreed);
}
