import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { scratchDir } from '../../../test/support/cli.js';
import { TestLog, writeBlob } from '../../../test/support/logs.js';
import { digestOf, startBucket, stepsBetween } from '../../../test/support/s3.js';
import { folderReader } from '../../client/src/documents/readers.js';
import { backoffMs, Throttled } from '../../host/src/network/retries.js';
import { FolderBucket } from '../src/log-kinds/akd/folder-bucket.js';
import { bucketAt, findNewest } from '../src/log-kinds/akd/index.js';
import { parseListing } from '../src/log-kinds/akd/listing.js';
import { ParsingTime } from '../src/sources/parsing-time.js';
import { newestWhere, Survey } from '../src/sources/survey.js';

const { signal } = new AbortController();
const listing = (inner) =>
  `<?xml version="1.0"?><ListBucketResult xmlns="x"><Name>b</Name>${inner}</ListBucketResult>`;

test('the first retry comes within a second, later ones back off, and a pause that is asked for is kept', () => {
  expect(backoffMs(1, 60_000)).toBeLessThan(1000);
  expect(backoffMs(6, 60_000)).toBeGreaterThan(5000);
  expect(backoffMs(5000, 60_000)).toBeLessThanOrEqual(60_000);
  expect(backoffMs(1, 60_000, new Error('wrapped', { cause: new Throttled(503, 7000) }))).toBe(
    7000,
  );
});

test.each([99_999, 100_000, 624_700])(
  'finds epoch %i from 89,395 in a few dozen requests',
  async (newest) => {
    let requests = 0;
    const has = async (epoch) => ++requests && epoch <= newest;
    expect(await newestWhere(has, 89_395)).toBe(newest);
    expect(requests).toBeLessThan(45);
  },
);

test('a folder gives its newest epoch by number, and tells an idle log from a missing folder', async () => {
  const dir = scratchDir();
  const log = new TestLog('folder');
  while (log.set.epoch < 11) writeBlob(dir, log.next(1));
  mkdirSync(join(dir, '500'));
  writeFileSync(join(dir, '12'), 'no folder');
  const { steps } = await findNewest(new FolderBucket(`file://${dir}`), signal);
  expect(steps).toMatchObject([{ epoch: 11 }]);
  expect(await new FolderBucket(`file://${dir}`).stepsAt(12)).toEqual([]);
  await expect(new FolderBucket(`file://${dir}.gone`).stepsAt(12)).rejects.toThrow('ENOENT');
  await expect(new FolderBucket('file://host/log').stepsAt(12)).rejects.toThrow('host');
});

test('a listing is read as text, and one that is cut short is no empty listing', () => {
  const page = listing(
    '<Contents><Key>007</Key></Contents><IsTruncated>true</IsTruncated><NextContinuationToken>a&amp;1</NextContinuationToken>',
  );
  expect(parseListing(page)).toEqual({ keys: ['007'], next: 'a&1' });
  expect(parseListing(listing(''))).toEqual({ keys: [], next: undefined });
  for (const bad of [
    '',
    '<html></html>',
    page.slice(0, 80),
    listing('<IsTruncated>true</IsTruncated>'),
  ]) {
    expect(() => parseListing(bad)).toThrow(/listing/);
  }
});

test('a listing that would be costly to parse is refused unparsed, and the fullest real one is read', () => {
  const object = `<Contents><Key>k</Key><LastModified>t</LastModified><ETag>&quot;e&quot;</ETag><ChecksumAlgorithm>a</ChecksumAlgorithm><ChecksumType>b</ChecksumType><Size>1</Size><Owner><ID>i</ID><DisplayName /></Owner><StorageClass>s</StorageClass></Contents>\n`;
  expect(parseListing(listing(object.repeat(1000))).keys).toHaveLength(1000);
  for (const costly of [
    `<!DOCTYPE a [<!ENTITY e "x">]><ListBucketResult><Name>&e;</Name></ListBucketResult>`,
    listing(`${'<a>'.repeat(9)}${'</a>'.repeat(9)}`),
    listing(`${'<a b="/>">'.repeat(9)}${'</a>'.repeat(9)}`),
    listing(`<a ${Array.from({ length: 999 }, (_, at) => `a${at}=""`).join(' ')}/>`),
    listing('<a b="c"/>'.repeat(999)),
    listing('<a/>'.repeat(40_000)),
    listing(Array.from({ length: 99 }, (_, at) => `<a${at}/>`).join('')),
    listing('<?a?>'),
    listing(`<a>${'&amp;'.repeat(20_000)}</a>`),
  ]) {
    expect(() => parseListing(costly)).toThrow('no plain S3 listing');
  }
});

test.skipIf(process.platform === 'win32')(
  'a FIFO or a device in the place of a blob or a record is refused, and not waited for',
  async () => {
    const dir = scratchDir();
    const path = writeBlob(dir, new TestLog('fifo').next(1));
    const bucket = new FolderBucket(`file://${dir}`);
    const [step] = await bucket.stepsAt(1);
    for (const make of [
      () => execFileSync('mkfifo', [path]),
      () => symlinkSync('/dev/zero', path),
    ]) {
      rmSync(path);
      make();
      await expect(bucket.open(step)).rejects.toThrow('not a regular file');
      await expect(folderReader(dir).open(relative(dir, path))).rejects.toThrow('not a regular');
    }
  },
);

test.each([
  {
    runs: [
      [1, 5],
      [80, 120],
    ],
    isCertain: true,
  },
  {
    runs: [
      [7, 9],
      [20, 29],
      [1_000_000, 1_000_002],
    ],
    isCertain: true,
  },
  {
    runs: [
      [1000, 1600],
      [5000, 5400],
      [9000, 9003],
    ],
    isCertain: false,
  },
])('the newest epoch of $runs is found, through a hiccup', async ({ runs, isCertain }) => {
  const bucket = await startBucket({ keysMax: 10 });
  bucket.hold(runs.flatMap(([first, last]) => stepsBetween(first, last)));
  bucket.failures = 1;
  const epoch = runs.at(-1)[1];
  expect(await findNewest(bucketAt(bucket.url, 60_000), signal)).toMatchObject({
    steps: [{ epoch, current: digestOf(epoch) }],
    isCertain,
  });
});

test('surveys of a long listing stay short, and together reach an epoch hidden in its middle', async () => {
  const bucket = await startBucket({ keysMax: 10 });
  bucket.hold([...stepsBetween(100, 399), ...stepsBetween(250_000, 250_001)]);
  const survey = new Survey(bucketAt(bucket.url, 60_000), signal);
  let surveys = 0;
  for (; survey.newest !== 250_001 && surveys < 30; surveys++) {
    bucket.requests = 0;
    await survey.look(2, 399);
    expect(bucket.requests).toBeLessThanOrEqual(10);
  }
  expect(surveys).toBe(8);
});

test('a survey starts afresh when the source no longer takes its place in the listing', async () => {
  let isExpired = false;
  const pageAt = async ({ token }) => {
    if (isExpired && token) throw new Error('it answered 400');
    return isExpired ? { newest: 80 } : { next: 'token' };
  };
  const stepsAt = async (epoch) => (epoch === 80 ? stepsBetween(80, 80) : []);
  const survey = new Survey({ pageAt, stepsAt }, signal);
  await survey.look(1);
  isExpired = true;
  for (let tries = 0; tries < 3; tries++) await expect(survey.look(1)).rejects.toThrow('400');
  await survey.look(1);
  expect(survey.newest).toBe(80);
});

test('a source whose pages are costly waits until it has earned their time', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const time = new ParsingTime();
  const stop = new AbortController();
  const parse = vi.fn(() => vi.advanceTimersByTime(1000));
  await time.spend(parse, stop.signal);
  await time.spend(parse, stop.signal);
  expect(time.waitMs).toBeCloseTo(8000);
  const third = time.spend(parse, stop.signal);
  stop.abort();
  await expect(third).rejects.toThrow('aborted');
  expect(parse).toHaveBeenCalledTimes(2);
});
