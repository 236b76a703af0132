import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import type { Step } from '@quorate/core';
import { type AuditBlob, blobPath } from '@quorate/core/akd';
import { Dice } from '../simulation/world/dice.js';
import { scratchDir } from './cli.js';
import { serve } from './loopback.js';
import { MemoryBucket } from './memory-bucket.js';

export interface Service {
  url: string;
  stop(): void;
}

export const s3Credentials = { AWS_ACCESS_KEY_ID: 'S3RVER', AWS_SECRET_ACCESS_KEY: 'S3RVER' };

/** A real S3-compatible server on loopback, with the buckets `log` and `mirror`. */
export async function startS3(port: number): Promise<Service> {
  const script = createRequire(import.meta.url).resolve('s3rver/bin/s3rver.js');
  const buckets = ['log', 'mirror'].flatMap((name) => ['--configure-bucket', name]);
  const settings = [
    '-d',
    scratchDir(),
    '-a',
    '127.0.0.1',
    '-p',
    `${port}`,
    '--silent',
    '--no-vhost-buckets',
  ];
  // Its continuation tokens use DES.
  const child = spawn(process.execPath, [
    '--openssl-legacy-provider',
    script,
    ...settings,
    ...buckets,
  ]);
  const exited = once(child, 'exit').then(() => Promise.reject(new Error('s3rver stopped')));
  await Promise.race([once(child.stdout, 'data'), exited]);
  exited.catch(() => undefined);
  return { url: `http://127.0.0.1:${port}`, stop: () => child.kill('SIGKILL') };
}

export async function putObject(url: string, body: Uint8Array): Promise<void> {
  const response = await fetch(url, { method: 'PUT', body: new Uint8Array(body) });
  if (!response.ok) throw new Error(`PUT ${url}: ${await response.text()}`);
}

export function putBlob(bucketUrl: string, { step, blob }: AuditBlob): Promise<void> {
  return putObject(`${bucketUrl}/${blobPath(step)}`, blob);
}

/** The root of an epoch in a made-up history, which one hex digit names. */
export function digestOf(epoch: number, history = 'a'): string {
  return String(epoch).padStart(64, history);
}

export function stepsBetween(first: number, last: number, history?: string): Step[] {
  return Array.from({ length: last - first + 1 }, (_, offset) => first + offset).map((epoch) => ({
    epoch,
    previous: digestOf(epoch - 1, history),
    current: digestOf(epoch, history),
  }));
}

/** A log's bucket in memory, for one test. It closes the connection after each blob. */
export async function startBucket({ keysMax = 1000, tls = undefined } = {}) {
  const bucket = new MemoryBucket(keysMax);
  const port = await serve((request, response) => {
    if (!request.url.startsWith('/?')) response.setHeader('connection', 'close');
    void bucket.answer(request, response);
  }, tls);
  return Object.assign(bucket, { port, url: `http://127.0.0.1:${port}/` });
}

const faults = {
  throttles: (response) => response.writeHead(503, { 'retry-after': '0.2' }).end(),
  fails: (response) => response.writeHead(500).end(),
  'says that it is missing': (response) => response.writeHead(404).end(),
  'never answers': () => undefined,
  stalls: (response, body) => response.writeHead(200).write(body.subarray(0, 10)),
  'cuts the connection': (response, body) =>
    response
      .writeHead(200, { 'content-length': body.length })
      .write(body.subarray(0, 10), () => response.destroy()),
  'serves half': (response, body) => response.end(body.subarray(0, 51)),
} satisfies Record<string, (response: ServerResponse, body: Buffer) => unknown>;

export const faultNames = Object.keys(faults);

/**
 * A CDN at its worst, in front of one bucket: it lists one key a page, remembers every "missing"
 * for good, and now and then misbehaves. Each fault comes in turn, so a long run sees them all.
 */
export async function startFlakyFront(
  port: number,
  bucketUrl: string,
): Promise<Service & { faultsSeen: Set<string> }> {
  const dice = new Dice(7);
  const missing = new Map<string, { status: number; body: Buffer }>();
  const faultsSeen = new Set<string>();
  let faultCount = 0;

  const answer = async (path: string): Promise<{ status: number; body: Buffer }> => {
    const target = new URL(bucketUrl + path);
    target.searchParams.delete('x-fresh');
    if (target.searchParams.has('list-type')) target.searchParams.set('max-keys', '1');
    const response = await fetch(target);
    const result = { status: response.status, body: Buffer.from(await response.arrayBuffer()) };
    if (result.status === 404 || result.body.includes('<KeyCount>0<')) missing.set(path, result);
    return result;
  };

  const server = createServer(async ({ url = '/' }, response) => {
    const { status, body } =
      missing.get(url) ?? (await answer(url).catch(() => ({ status: 502, body: Buffer.alloc(0) })));
    const fault =
      status === 200 &&
      dice.chance(0.03) &&
      Object.entries(faults)[faultCount++ % faultNames.length];
    if (!fault) return void response.writeHead(status).end(body);
    faultsSeen.add(fault[0]);
    fault[1](response, body);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${port}`,
    faultsSeen,
    stop: () => server.close().closeAllConnections(),
  };
}
