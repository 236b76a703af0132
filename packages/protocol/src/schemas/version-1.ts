// How a message is put to a peer or a client that speaks only version 1 of the wire. That release
// refuses any field that it does not know. What it sends is valid in every later version.
import { rulesVersionOf } from '../versions.js';
import type { Call, Reply } from './client.js';
import type { Ledger, Run, Voting } from './ledger.js';
import type { Message } from './messages.js';
import type { Change, Request } from './requests.js';

const firstRequests: Request['type'][] = ['epoch', 'install', 'abandon'];
const firstActions: Change['action']['type'][] = ['namespace-add', 'namespace-update', 'roster'];

/** The oldest version that can read this request, on the wire or on a disk. */
export function versionNeededFor(request: Request): number {
  if (request.type !== 'change') return firstRequests.includes(request.type) ? 1 : 2;
  const { action, approvers } = request.change;
  return !approvers && firstActions.includes(action.type) ? 1 : 2;
}

export function versionNeededByLock(voting: Voting | undefined): number {
  return voting?.lock ? versionNeededFor(voting.lock.entry.request) : 1;
}

/** Votes outlive a damaged ledger, which may be rebuilt only up to a height before its upgrade. */
function versionNeededByVoting(voting: Voting | undefined): number {
  const knowsRuns = voting?.run !== undefined || voting?.lock?.following !== undefined;
  return knowsRuns ? 2 : versionNeededByLock(voting);
}

/** A node can go back to an older release for as long as that can read its store. */
export function versionNeededByStore(ledger: Ledger, voting: Voting | undefined): number {
  return Math.max(rulesVersionOf(ledger), versionNeededByVoting(voting));
}

function ifKnown(body: object, request: Request): object | undefined {
  return versionNeededFor(request) === 1 ? body : undefined;
}

function ifSingle(body: object, { entry, following }: Run): object | undefined {
  return following ? undefined : ifKnown(body, entry.request);
}

/** Undefined for what version 1 has no words for. */
export function inVersion1(body: Message | Call | Reply): object | undefined {
  switch (body.type) {
    case 'status':
      return { ...body, version: undefined, sentAt: undefined, echo: undefined };
    case 'prepare':
    case 'submit':
      return ifKnown(body, body.request);
    case 'propose':
      return ifSingle(body, body);
    case 'vote':
      return body.followingNonces ? undefined : body;
    case 'commit':
      return body.following ? undefined : body;
    case 'certified':
    case 'locked':
      return ifSingle(body, body.lock);
    case 'decided': {
      const end = body.decisions.findIndex(({ entry }) => versionNeededFor(entry.request) > 1);
      if (end < 0) return body;
      return end > 0 ? { ...body, decisions: body.decisions.slice(0, end) } : undefined;
    }
    case 'report': {
      if (!('report' in body)) return body;
      const members = body.report.members.map((member) => ({ ...member, version: undefined }));
      return { ...body, report: { ...body.report, members, rules: undefined } };
    }
    default:
      return body;
  }
}
