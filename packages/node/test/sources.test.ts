import { expect, test } from 'vitest';
import { scratchDir } from '../../../test/support/cli.js';
import { TestLog, writeBlob } from '../../../test/support/logs.js';
import { backoffMs } from '../src/sources/backoff.js';
import { Throttled } from '../src/sources/bucket.js';
import { FolderBucket } from '../src/sources/folder-bucket.js';
import { newestEpoch, newestSteps } from '../src/sources/index.js';
import { parseListing } from '../src/sources/s3-bucket.js';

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
    const stepsAt = async (epoch) => (++requests && epoch <= newest ? [{ epoch }] : []);
    expect(await newestEpoch({ stepsAt }, 89_395)).toBe(newest);
    expect(requests).toBeLessThan(45);
  },
);

test('a folder gives its newest epoch by number, and tells an idle log from a missing folder', async () => {
  const dir = scratchDir();
  const log = new TestLog('folder');
  while (log.set.epoch < 11) writeBlob(dir, log.next(1));
  expect(await newestSteps(new FolderBucket(`file://${dir}`))).toMatchObject([{ epoch: 11 }]);
  expect(await new FolderBucket(`file://${dir}`).stepsAt(12)).toEqual([]);
  await expect(new FolderBucket(`file://${dir}.gone`).stepsAt(12)).rejects.toThrow('ENOENT');
  await expect(new FolderBucket('file://host/log').stepsAt(12)).rejects.toThrow('host');
});

test('a listing is read as text, and one that is cut short is no empty listing', () => {
  const listing = (inner) =>
    `<?xml version="1.0"?><ListBucketResult xmlns="x"><Name>b</Name>${inner}</ListBucketResult>`;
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
