import { checkIsUsable, parseCheckpoint, parseLogKey, parseLogList } from '@quorate/core/tlog';
import { describe, expect, test } from 'vitest';
import { refusal, verified } from '../../packages/core/test/tlog/support.js';
import { hasPublicVectors, readPublicVector } from './shared-vectors.js';

const read = (name) => readPublicVector(`tlog/${name}`);

describe.skipIf(!hasPublicVectors)('real transparency logs', () => {
  test.each([
    ['rekor-v1-798034.checkpoint', 'ECDSA', 'Rekor', 798034n],
    ['rome-ct-115474666.checkpoint', 'RFC 6962', 'rome.ct.filippo.io/2024h1', 115474666n],
  ])('%s verifies under its %s key, and not with another size', (file, title, origin, size) => {
    const [note, vkey] = [read(file), JSON.parse(read('keys.json'))[file]];
    const key = parseLogKey(vkey);
    checkIsUsable(key);
    expect(key.type.title).toBe(title);
    expect(parseCheckpoint(note)).toMatchObject({ origin, size });
    expect(verified(note, vkey)).toBe(note);
    const grown = note.replace(`\n${size}\n`, `\n${size + 1n}\n`);
    expect(() => verified(grown, vkey)).toThrow(refusal('unauthorized', 'does not verify'));
  });

  test.each([
    ['testing-log-list.1', 9],
    ['staging-log-list-100qps-40klogs.1', 11],
  ])("the witness network's %s gives its %i logs", (file, count) => {
    const text = read(file);
    const logs = parseLogList(text, file);
    expect(logs).toHaveLength(count);
    expect(logs.map(({ vkey }) => vkey)).toEqual(text.match(/(?<=^vkey )\S+/gm));
    for (const { vkey, origin } of logs) expect(origin).toBe(vkey.split('+')[0]);
  });
});
