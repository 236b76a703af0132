// Rule 11: each connection speaks the newest version of the wire that both ends know.
import type { IncomingHttpHeaders } from 'node:http';
import { newestVersion } from '@quorate/protocol';
import type { WebSocket } from 'ws';

/** In a request, the oldest version that will do. In an answer, the one that was chosen. */
export const versionHeader = 'quorate-protocol';
/** The first release does not read this, and so takes the oldest or refuses. */
const newestHeader = 'quorate-protocol-newest';

const agreed = new WeakMap<WebSocket, number>();

function versionIn(header: IncomingHttpHeaders[string]): number | undefined {
  return /^[1-9]\d{0,5}$/.test(`${header}`) ? Number(header) : undefined;
}

export function offerOf(oldestVersion: number): Record<string, string> {
  return { [versionHeader]: `${oldestVersion}`, [newestHeader]: `${newestVersion}` };
}

/** Undefined if the two ends have no version in common. */
export function chooseVersion(offer: IncomingHttpHeaders): number | undefined {
  const oldest = versionIn(offer[versionHeader]);
  if (oldest === undefined) return undefined;
  const chosen = Math.min(versionIn(offer[newestHeader]) ?? oldest, newestVersion);
  return chosen >= oldest ? chosen : undefined;
}

/** The first release names no version when it accepts a connection. */
export function versionAnswered(answer: IncomingHttpHeaders): number {
  return versionIn(answer[versionHeader]) ?? 1;
}

export function setVersion(socket: WebSocket, version: number): void {
  agreed.set(socket, version);
}

export function versionOf(socket: WebSocket): number {
  return agreed.get(socket) ?? newestVersion;
}
