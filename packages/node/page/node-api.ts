// What the page asks of the node that served it. Paths are relative, so a proxy may add a prefix.
import type { LogSummary } from '@quorate/protocol';
import type { NamespaceStatus, Status } from '../src/monitoring/status.js';

const timeoutMs = 5000;

async function getJson(path: string): Promise<unknown> {
  const response = await fetch(path, { signal: AbortSignal.timeout(timeoutMs) });
  if (!response.ok) throw new Error(`${path} answered with ${response.status}`);
  return response.json();
}

export async function fetchStatus(): Promise<Status> {
  return (await getJson('status')) as Status;
}

/** Undefined if the node does not answer. */
export function fetchInfo(): Promise<unknown> {
  return getJson('info').catch(() => undefined);
}

export function attestationPath({ name, epoch }: NamespaceStatus): string {
  return `namespaces/${encodeURIComponent(name)}/audits/${encodeURIComponent(epoch)}`;
}

export function fetchLatestAttestation(namespace: NamespaceStatus): Promise<unknown> {
  return getJson(attestationPath(namespace));
}

/** Both ends are included. The node may give fewer than were asked for. */
export async function fetchLogs(from: number, to: number): Promise<LogSummary[]> {
  return ((await getJson(`witness/logs?from=${from}&to=${to}`)) as { logs: LogSummary[] }).logs;
}

export function checkpointPath(originHash: string): string {
  return `${encodeURIComponent(originHash)}/checkpoint`;
}

export function evidencePath(id: string): string {
  return `evidence/${encodeURIComponent(id)}`;
}
