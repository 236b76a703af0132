import { expect, onTestFinished, test } from 'vitest';
import { scratchDir } from '../../../test/support/cli.js';
import {
  historyIn,
  readConiksFixture,
  startConiksServer,
} from '../../../test/support/coniks-server.js';
import { TestLog, writeBlob } from '../../../test/support/logs.js';
import { digestOf, startBucket, stepsBetween } from '../../../test/support/s3.js';
import { bucketAt } from '../src/log-kinds/akd/index.js';
import { ConiksServer } from '../src/log-kinds/coniks/coniks-server.js';

const { signal } = new AbortController();
const epochsIn = (listed) => listed.map(([{ epoch }]) => epoch);
const isWide = ({ searchParams }) => !searchParams.get('prefix').endsWith('/');

/** Lists these epochs as a follower would, and counts the times that it waits for answers. */
async function listAll(url, first, last) {
  const source = bucketAt(url, 60_000);
  const listed = [];
  let rounds = 0;
  for (; first + listed.length <= last; rounds++) {
    const more = await source.stepsFrom(first + listed.length, 16, signal);
    expect(more).not.toEqual([]);
    listed.push(...more);
  }
  return { listed: listed.slice(0, last - first + 1), rounds };
}

const quirks = {
  'is as S3': () => undefined,
  'ignores start-after': (url) => url.searchParams.delete('start-after'),
  'refuses all but an epoch as the prefix': (url, response) =>
    isWide(url) && response.writeHead(403).end(),
  'lists nothing under part of a name': (url) => isWide(url) && url.searchParams.set('prefix', '-'),
};

test.each([
  ['is as S3', 950, 1149, 1149, { rounds: 3, requests: 3 }],
  ['is as S3', 3, 120, 120, { rounds: 2, requests: 2 }],
  // Ten longer epochs sort after each of these, and then a hundred.
  ['is as S3', 100, 199, 1999, { rounds: 5, requests: 5 }],
  ['is as S3', 10, 41, 4999, { rounds: 3, requests: 33 }],
  ['ignores start-after', 950, 1149, 1149, { rounds: 3, requests: 3 }],
  ['ignores start-after', 150, 181, 1999, { rounds: 3, requests: 34 }],
  ['refuses all but an epoch as the prefix', 200, 247, 300, { rounds: 3, requests: 49 }],
  ['lists nothing under part of a name', 200, 232, 300, { rounds: 3, requests: 34 }],
])(
  'a bucket that %s lists epochs %i to %i of %i in few rounds',
  async (quirk, first, last, newest, cost) => {
    const bucket = await startBucket();
    bucket.hold(stepsBetween(1, newest));
    bucket.intercept = quirks[quirk];
    const { listed, rounds } = await listAll(bucket.url, first, last);
    expect(listed).toEqual(stepsBetween(first, last).map((step) => [step]));
    expect({ rounds, requests: bucket.requests }).toEqual(cost);
  },
);

test('an epoch whose keys are split across pages is given whole, and in key order', async () => {
  const bucket = await startBucket({ keysMax: 10 });
  const [step] = stepsBetween(109, 109);
  const stray = { ...step, current: digestOf(109, 'b') };
  bucket.hold([stray, ...stepsBetween(100, 115)]);
  const { listed } = await listAll(bucket.url, 100, 115);
  expect(listed[9]).toEqual([step, stray]);
});

test('a page that is cut short and out of order is not trusted to hold whole epochs', async () => {
  const bucket = await startBucket();
  const [step, next] = stepsBetween(100, 101);
  bucket.hold([step, { ...step, current: digestOf(100, 'b') }, next]);
  const [first, , third] = [...bucket.objects.keys()].map(
    (key) => `<Contents><Key>${key}</Key></Contents>`,
  );
  const cut = '<IsTruncated>true</IsTruncated><NextContinuationToken>t</NextContinuationToken>';
  bucket.intercept = (url, response) =>
    isWide(url) &&
    response.end(`<ListBucketResult>${cut}${third}${first}${third}</ListBucketResult>`);
  expect((await listAll(bucket.url, 100, 100)).listed[0]).toHaveLength(2);
});

test('a listing ends at a gap or a failure, and passes on a pause that is asked for', async () => {
  const bucket = await startBucket();
  bucket.hold([...stepsBetween(100, 105), ...stepsBetween(107, 120)]);
  const source = bucketAt(bucket.url, 60_000);
  const list = () => source.stepsFrom(100, 16, signal);
  expect(epochsIn(await list())).toEqual([100, 101, 102, 103, 104, 105]);

  let headers = { 'retry-after': '7' };
  bucket.intercept = (url, response) =>
    (isWide(url) || url.searchParams.get('prefix') === '102/') &&
    response.writeHead(503, headers).end();
  bucket.requests = 0;
  await expect(list()).rejects.toMatchObject({ retryAfterMs: 7000 });
  expect(bucket.requests).toBe(1);
  await expect(list()).rejects.toMatchObject({ retryAfterMs: 7000 });
  headers = {};
  expect(epochsIn(await list())).toEqual([100, 101]);
});

test('a folder lists several epochs at once', async () => {
  const dir = scratchDir();
  const log = new TestLog('folder');
  while (log.set.epoch < 11) writeBlob(dir, log.next(1));
  const listed = await bucketAt(`file://${dir}`, 60_000).stepsFrom(8, 16, signal);
  expect(epochsIn(listed)).toEqual([8, 9, 10, 11]);
});

test('a CONIKS server gives a range, up to an STR that the directory did not sign', async () => {
  const server = await startConiksServer(`${scratchDir()}/socket`, { isStock: false });
  onTestFinished(() => void server.stop());
  server.strs = historyIn('honest');
  const log = { kind: 'coniks', signingKey: readConiksFixture('keys.json').signingPublicKeyHex };
  const source = new ConiksServer(server.url, log, 60_000);
  expect(await source.stepsFrom(1, 1, signal)).toHaveLength(16);
  server.strs[4].Signature = server.strs[3].Signature;
  expect(epochsIn(await source.stepsFrom(1, 1, signal))).toEqual([1, 2, 3]);
  await expect(source.stepsFrom(4, 1, signal)).rejects.toMatchObject({ code: 'signature-invalid' });
});
