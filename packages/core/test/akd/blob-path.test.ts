import { describe, expect, it } from 'vitest';
import { fromHex } from '../../src/bytes.js';
import { blobPath, parseBlobPath } from '../../src/log-kinds/akd/index.js';

const previous = 'ab'.repeat(32);
const current = 'cd'.repeat(32);
const step = { epoch: 624700, previous: fromHex(previous), current: fromHex(current) };

describe('blob paths', () => {
  it('are written as production buckets name them', () => {
    expect(blobPath(step)).toBe(`624700/${previous}/${current}`);
  });

  it.each([
    `624700/${previous}/${current}`,
    `/logs/7/624700//${previous}/${current}`,
    `C:\\logs\\624700\\${previous}\\${current}`,
    ` 624700/0X${previous.toUpperCase()}/0x${current}\r\n`,
  ])('are read from %j', (path) => {
    expect(parseBlobPath(path)).toEqual(step);
  });

  it.each([
    '',
    `${previous}/${current}`,
    `v1/${previous}/${current}`,
    `-1/${previous}/${current}`,
    `9007199254740992/${previous}/${current}`,
    `1/${previous}/${current}00`,
    `1/${previous.slice(1)}/${current}`,
  ])('are not read from %j', (path) => {
    expect(parseBlobPath(path)).toBeUndefined();
  });
});
