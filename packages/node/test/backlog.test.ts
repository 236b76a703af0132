// A follower and a voter, with a real bucket, spool and verifier.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { stepOf } from '@quorate/core/akd';
import { hostLimits } from '@quorate/host/system';
import { expect, onTestFinished, test, vi } from 'vitest';
import { buildDir, scratchDir } from '../../../test/support/cli.js';
import { TestLog } from '../../../test/support/logs.js';
import { startBucket } from '../../../test/support/s3.js';
import { akdAuditor } from '../src/log-kinds/akd/auditor.js';
import { keyOf } from '../src/log-kinds/akd/bucket.js';
import { smallProofBytesMax } from '../src/log-kinds/akd/bucket-proofs.js';
import { Spool } from '../src/proofs/spool.js';
import { Verifier } from '../src/proofs/verifier.js';
import { Follower } from '../src/sources/follower.js';

const { signal } = new AbortController();
const log = { kind: 'akd', configuration: { name: 'whatsapp_v1' } };
const history = new TestLog('backlog');
const blobs = Array.from({ length: 50 }, () => history.next(1));
const stepAt = (epoch) => stepOf(blobs[epoch - 1].step);
const root = { epoch: 10, digest: stepAt(10).current };
const range = (first, last) => Array.from({ length: last - first + 1 }, (_, at) => first + at);
const soon = (read) => expect.poll(read, { interval: 2 });

function startVerifier(onVerified = () => undefined) {
  const script = pathToFileURL(join(buildDir, 'verifier-worker.js'));
  const verifier = new Verifier(script, { onVerified, onAttempt: () => undefined });
  onTestFinished(() => verifier.close());
  return verifier;
}

/** A member's parts for a bucket with the epochs up to `newest`. `onDownload` may delay or answer each. */
async function memberWith(newest) {
  const bucket = await startBucket();
  for (const blob of blobs.slice(root.epoch, newest)) bucket.put(blob);
  const namespace = { name: 'log', log, source: bucket.url, root, latest: root };
  const spoolDir = scratchDir();
  const spool = new Spool(spoolDir, () => undefined);
  // Longer than a test waits, so that a download that hangs never makes room.
  const auditor = akdAuditor({ spool, verifier: startVerifier(), stallMs: 600_000 });
  onTestFinished(() => auditor.prune({ namespaces: [] }));
  const member = {
    bucket,
    auditor,
    namespace,
    spool,
    spoolDir,
    listings: [],
    downloads: [],
    onDownload: () => undefined,
    ask: (step) =>
      auditor.checkRequested({ namespace, request: { ...step, publication: null } }, signal),
    follow(aheadMax = 128) {
      const follower = new Follower(namespace, {
        source: withoutPages(auditor.sourceAt(bucket.url, namespace)),
        pollMsMax: 2,
        share: () => ({ aheadMax, overlapMax: 16 }),
        verify: auditor.checkListed,
        isBehind: () => false,
        warn: () => undefined,
      });
      onTestFinished(() => follower.stop());
      return follower;
    },
  };
  bucket.intercept = ({ pathname, searchParams }, response) => {
    const prefix = searchParams.get('prefix');
    // The root is listed by the survey, at a moment of its own.
    if (pathname === '/') return prefix === `${root.epoch}/` || member.listings.push(prefix);
    member.downloads.push(Number.parseInt(pathname.slice(1), 10));
    return member.onDownload(member.downloads.at(-1), response);
  };
  return member;
}

/** So that a listing without a prefix is never the survey's. */
function withoutPages(source) {
  return { stepsAt: source.stepsAt.bind(source), stepsFrom: source.stepsFrom.bind(source) };
}

const stepsOf = (follower) => follower.line.map(({ step }) => step);

function gate() {
  let open = () => undefined;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

test('one listing yields a backlog, whose downloads overlap up to the limit of transfers', async () => {
  const member = await memberWith(50);
  const { open, opened } = gate();
  member.onDownload = (epoch) => epoch > 12 && opened;
  const reserved = vi.spyOn(member.spool, 'receive');
  const follower = member.follow();
  await soon(() => member.downloads.length).toBe(2 + hostLimits.transfersPerOwnerMax);
  expect(new Set(member.downloads)).toEqual(new Set(range(11, 20)));
  expect(reserved).toHaveBeenCalledTimes(2 + 16);
  open();
  await soon(() => stepsOf(follower)).toEqual(range(11, 50).map(stepAt));
  expect(member.downloads).toHaveLength(40);
  expect(member.listings.slice(0, 3)).toEqual(['11/', '12/', '']);
  expect(member.listings).not.toContain('13/');
  expect(readdirSync(member.spoolDir)).toEqual([]);
});

test('an epoch whose download failed is fetched again while later downloads hang', async () => {
  const member = await memberWith(50);
  const { open, opened } = gate();
  onTestFinished(open);
  member.onDownload = (epoch, response) => {
    const isFirstTry = member.downloads.filter((one) => one === 13).length <= 2;
    if (epoch === 13 && isFirstTry) return response.writeHead(404).end();
    return epoch > 13 && opened;
  };
  const follower = member.follow();
  await soon(() => stepsOf(follower)).toEqual(range(11, 13).map(stepAt));
});

test('the room for a retry is kept for the earliest missing epoch', async () => {
  const member = await memberWith(20);
  const { auditor, namespace, downloads } = member;
  const isHad = (epoch) =>
    auditor.checkListed(namespace, stepAt(epoch)).then(
      () => true,
      () => false,
    );
  expect(await isHad(11)).toBe(true);
  member.onDownload = (_epoch, response) => response.writeHead(404).end();
  expect(await Promise.all(range(12, 20).map(isHad))).not.toContain(true);

  const { open, opened } = gate();
  onTestFinished(open);
  member.onDownload = (epoch) => epoch > 12 && opened;
  downloads.length = 0;
  const downloadsAfterAsking = (epochs) => {
    for (const epoch of epochs) isHad(epoch);
    return downloads;
  };
  await soon(() => downloadsAfterAsking(range(13, 20))).toHaveLength(
    hostLimits.transfersPerOwnerMax,
  );
  await soon(() => downloadsAfterAsking([12])).toContain(12);
});

test('a lone epoch and an idle log are listed by the epoch', async () => {
  const member = await memberWith(11);
  const follower = member.follow();
  await soon(() => follower.line.length).toBe(1);
  await soon(() => member.listings.length).toBeGreaterThan(8);
  expect(member.listings).not.toContain('');
});

test('a voter uses what its follower has listed, past what that has fetched', async () => {
  const member = await memberWith(50);
  const follower = member.follow(4);
  await soon(() => follower.line.length).toBe(4);
  expect(member.downloads).toHaveLength(4);
  member.listings = [];
  await Promise.all(range(11, 50).map((epoch) => member.ask(stepAt(epoch))));
  expect(member.listings).toEqual([]);
  expect(member.downloads).toHaveLength(40);
});

test('a voter that has not looked yet lists a run together, and fetches only what it sees', async () => {
  const member = await memberWith(49);
  await Promise.all(range(11, 19).map((epoch) => member.ask(stepAt(epoch))));
  expect(member.listings).toEqual(['11/', '12/', '']);
  const unlisted = [stepAt(50), { ...stepAt(30), current: stepAt(31).current }];
  await Promise.all(
    unlisted.map((step) => expect(member.ask(step)).rejects.toThrow('does not list this step')),
  );
  expect(member.downloads).toHaveLength(9);
});

test('a step that cannot be had holds back none before it, and those after it are fetched once', async () => {
  const member = await memberWith(30);
  member.onDownload = (epoch, response) => epoch === 16 && response.writeHead(500).end();
  const follower = member.follow();
  await soon(() => follower.error).toContain('epoch 16');
  expect(stepsOf(follower)).toEqual(range(11, 15).map(stepAt));
  member.onDownload = () => undefined;
  await soon(() => follower.line.length).toBe(20);
  expect(member.downloads.filter((epoch) => epoch !== 16)).toHaveLength(19);
});

test('in a backlog too, only a fault of the proof passes the turn to the next object', async () => {
  const member = await memberWith(22);
  const stray = { ...stepAt(16), current: '0'.repeat(64) };
  member.bucket.objects.set(keyOf(stray), blobs[15].blob);
  member.onDownload = (epoch, response) => epoch === 16 && response.writeHead(500).end();
  const verified = vi.spyOn(member.auditor, 'checkListed');
  const follower = member.follow();
  await soon(() => follower.error).toContain('epoch 16');
  expect(verified).not.toHaveBeenCalledWith(member.namespace, stepAt(16));
  member.onDownload = () => undefined;
  await soon(() => stepsOf(follower)).toEqual(range(11, 22).map(stepAt));
});

test('a Retry-After spares the source the later downloads, and not the earlier', async () => {
  const member = await memberWith(19);
  member.onDownload = (epoch, response) =>
    epoch === 15 && response.writeHead(429, { 'retry-after': '200' }).end();
  await expect(member.ask(stepAt(15))).rejects.toThrow('429');
  await expect(member.ask(stepAt(16))).rejects.toMatchObject({
    cause: { retryAfterMs: expect.any(Number) },
  });
  await member.ask(stepAt(14));
  expect(member.downloads).toEqual([15, 14]);
});

test('large proofs go two at a time, earliest first, and signing an epoch frees its room', async () => {
  const member = await memberWith(16);
  const { auditor, namespace, downloads } = member;
  member.onDownload = (_epoch, response) =>
    response.writeHead(200, { 'content-length': smallProofBytesMax + 1 }).write('x');
  const reserved = vi.spyOn(member.spool, 'receive');
  for (const epoch of [11, 15, 16, 14]) {
    const calls = reserved.mock.calls.length;
    auditor.checkListed(namespace, stepAt(epoch)).catch(() => undefined);
    // The first two find room, the second at its second try. The others wait.
    if (epoch === 15) await soon(() => downloads.length).toBe(3);
    else expect(reserved).toHaveBeenCalledTimes(calls + 1);
  }
  await soon(() => readdirSync(member.spoolDir).length).toBe(2);
  expect(downloads.toSorted()).toEqual([11, 15, 15]);
  auditor.prune({ namespaces: [{ ...namespace, latest: { epoch: 11 } }] });
  await soon(() => downloads.slice(3)).toEqual([14]);
});

test('a large proof of no stated length is cut off, and fetched again with room for it', async () => {
  const member = await memberWith(12);
  member.onDownload = (_epoch, response) =>
    response.writeHead(200).end(Buffer.alloc(smallProofBytesMax + 1));
  await expect(member.ask(stepAt(12))).rejects.toThrow('cannot be read');
  expect(member.downloads).toEqual([12, 12]);
});

test('logs take turns in the verifier, each with its earliest epoch', async () => {
  const order = [];
  const verifier = startVerifier((namespace, epoch) => order.push(`${namespace} ${epoch}`));
  const verify = (namespace, epoch) =>
    verifier.verify({ namespace, log, step: stepAt(epoch), proof: blobs[epoch - 1].blob }, signal);
  const underWay = range(11, 26).map((epoch) => verify('busy', epoch));
  const busy = [4, 3, 2].map((epoch) => verify('busy', epoch));
  await Promise.all([...underWay, ...busy, verify('other', 9), verify('other', 8)]);
  expect(order.slice(underWay.length)).toEqual([
    'other 8',
    'other 9',
    'busy 2',
    'busy 3',
    'busy 4',
  ]);
});

test('a job that throws in the verifier fails alone, and none is taken once it has closed', async () => {
  const verifier = startVerifier();
  const job = { log, step: stepAt(2), proof: blobs[1].blob };
  const jobs = [job, { ...job, log: { kind: 'unknown' } }, job];
  const outcomes = await Promise.allSettled(jobs.map((one) => verifier.verify(one, signal)));
  expect(outcomes.map(({ reason }) => reason?.code)).toEqual([
    undefined,
    'proof-unavailable',
    undefined,
  ]);
  await verifier.close();
  await expect(verifier.verify(job, signal)).rejects.toThrow('the node is stopping');
});
