// The logs that test Quorate's witness are themselves checked against another witness.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { addCheckpoint, TestLog, verifyCosignature } from '../support/tlog.js';
import { sigsumLog, TesseraLog } from './go-logs.js';
import { startLitewitness } from './litewitness.js';

const testLogs = ['ed25519', 'ml-dsa'].map((type) => new TestLog(`example.org/${type}`, { type }));
const tessera = new TesseraLog('example.org/tessera');
const sigsum = await sigsumLog('sigsum');
let witness: Awaited<ReturnType<typeof startLitewitness>>;

beforeAll(async () => {
  witness = await startLitewitness([...testLogs, tessera, sigsum]);
});
afterAll(() => witness?.stop());

test.each(testLogs)('litewitness takes the signatures and proofs of $origin', async (log) => {
  for (const count of [1, 1, 1, 1, 3, 1, 9, 0, 300]) {
    const oldSize = log.size;
    const { status, text } = await addCheckpoint(witness.url, log.append(count).request(oldSize));
    expect(status).toBe(200);
    expect(verifyCosignature(witness.vkey, log.note(), text)).toBeGreaterThan(0);
    expect(verifyCosignature(witness.vkey, log.note(log.size - 1), text)).toBeUndefined();
  }
});

test('Tessera publishes with the cosignature of litewitness', async () => {
  const { note } = await tessera.append(3, witness);
  expect(verifyCosignature(witness.vkey, note, note.split('\n').at(-2))).toBeGreaterThan(0);
});

test("Sigsum's client reads a cosignature and a 409, and refuses another key's", async () => {
  expect(await sigsum.submit(witness, 0, 5)).toEqual({ cosignedAt: expect.any(Number) });
  expect(await sigsum.submit(witness, 0, 9)).toEqual({ witnessSize: 5 });
  const other = { url: witness.url, vkey: tessera.vkey };
  await expect(sigsum.submit(other, 5, 9)).rejects.toThrow('no cosignature for given key');
});
