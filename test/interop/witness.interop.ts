import { buffer } from 'node:stream/consumers';
import { schemes } from '@quorate/core/custody';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { serve } from '../support/loopback.js';
import { addCheckpoint, TestLog, verifyCosignature } from '../support/tlog.js';
import { sigsumLog, TesseraLog, type Witness } from './go-logs.js';
import { setUpWitness, untilLevel } from './witness-quorum.js';

const sigsum = await sigsumLog('sigsum');
const patiently = { timeout: 60_000, interval: 200 };

function relay({ status, contentType, text }, response): void {
  response.writeHead(status, { 'content-type': contentType }).end(text);
}

// One quorum and two logs live through all of these, in order.
describe.each(schemes)('a quorum under %s as the witness of real logs', (scheme) => {
  const tessera = new TesseraLog('example.org/tessera');
  const sizes = { tessera: 0, sigsum: 0 };
  let cluster: Cluster;
  let vkey: string;

  const at = (name: string): Witness => ({ url: cluster.card(name).httpUrl, vkey });

  /** One address for a policy. It passes each request to the first member that can be reached. */
  async function behindOneAddress(...names: string[]) {
    const answeredBy = new Set<string>();
    const port = await serve(async (request, response) => {
      const body = await buffer(request);
      for (const name of names) {
        const answer = await addCheckpoint(at(name).url, body).catch(() => undefined);
        if (!answer) continue;
        answeredBy.add(name);
        return relay(answer, response);
      }
      response.writeHead(502).end();
    });
    return { url: `http://127.0.0.1:${port}`, vkey, answeredBy };
  }

  async function growTessera(witness: Witness, count = 3) {
    const published = await tessera.append(count, witness);
    sizes.tessera += count;
    const lines = published.note.trimEnd().split('\n');
    expect(lines.slice(0, 2)).toEqual([tessera.origin, `${sizes.tessera}`]);
    expect(verifyCosignature(vkey, published.note, lines.at(-1))).toBeGreaterThan(0);
    return published;
  }

  /** As Sigsum's log does, it takes the size from a 409, and tries again after a failure. */
  async function growBoth(witness: Witness) {
    await growTessera(witness);
    const size = sizes.sigsum + 5;
    await vi.waitFor(async () => {
      const answer = await sigsum.submit(witness, sizes.sigsum, size);
      sizes.sigsum = answer.witnessSize ?? size;
      expect(answer).toEqual({ cosignedAt: expect.any(Number) });
    }, patiently);
  }

  beforeAll(async () => {
    cluster = await Cluster.start(scheme);
    vkey = await setUpWitness(cluster, [tessera]);
    await cluster.json('witness', 'add', sigsum.vkey);
    await untilLevel(cluster, cluster.members);
  });
  afterAll(() => cluster.destroy());

  test('Tessera publishes a cosigned checkpoint, and every member serves it to monitors', async () => {
    const { note } = await growTessera(at('node-1'));
    const text = note.slice(0, note.indexOf('\n\n') + 1);
    const path = `${new TestLog(tessera.origin).originHash}/checkpoint`;
    await untilLevel(cluster, cluster.members);
    for (const name of cluster.members) {
      const served = await (await fetch(`${at(name).url}/${path}`)).text();
      expect(served.split('\n').slice(0, -2)).toEqual(note.split('\n').slice(0, -2));
      expect(verifyCosignature(vkey, text, served.split('\n').at(-2))).toBeGreaterThan(0);
    }
  });

  test('Tessera grows without the witness, learns its place from a 409, and proves the rest', async () => {
    await tessera.append(300);
    sizes.tessera += 300;
    const { stderr } = await growTessera(at('node-2'));
    expect(stderr).toContain('replied with x.tlog.size 3 != our hint 303');
  });

  test('Tessera loses an answer, meets a 409, and has the same tree cosigned again', async () => {
    const statuses: number[] = [];
    const port = await serve(async (request, response) => {
      const answer = await addCheckpoint(at('node-4').url, await buffer(request));
      if (statuses.push(answer.status) === 1) response.destroy();
      else relay(answer, response);
    });
    const { stderr } = await growTessera({ url: `http://127.0.0.1:${port}`, vkey });
    expect(stderr).toContain('replied with x.tlog.size 309 != our hint 306');
    expect(new Set(statuses)).toEqual(new Set([200, 409]));
  });

  test("Sigsum's client has an empty, a grown and an idle tree cosigned, and reads a 409", async () => {
    for (const size of [0, 1, 7, 7, 20]) {
      const { cosignedAt } = await sigsum.submit(at('node-3'), sizes.sigsum, size);
      expect(Math.abs(cosignedAt - Date.now() / 1000)).toBeLessThan(120);
      sizes.sigsum = size;
    }
    expect(await sigsum.submit(at('node-3'), 7, 25)).toEqual({ witnessSize: 20 });
  });

  test('both carry on at one address when the member behind it is killed', async () => {
    const witness = await behindOneAddress('node-1', 'node-2');
    await growBoth(witness);
    expect([...witness.answeredBy]).toEqual(['node-1']);
    await cluster.kill('node-1');
    await growBoth(witness);
    expect([...witness.answeredBy]).toEqual(['node-1', 'node-2']);
    await cluster.start('node-1');
    await growBoth(at('node-1'));
  });

  test('both carry on with the same verifier key when one member joins and another leaves', async () => {
    await cluster.makeNewcomer('east');
    await cluster.start('east');
    await cluster.json('member', 'add', cluster.path('east', 'card.json'));
    await growBoth(at('east'));

    const { members } = await cluster.json('member', 'remove', 'node-2');
    expect(members).toEqual(['node-1', 'node-3', 'node-4', 'east']);
    expect(await cluster.json('witness', 'key')).toMatchObject({ vkey });
    // Now no cosignature can be made without the newcomer's shard.
    await untilLevel(cluster, members);
    await cluster.kill('node-2', 'node-3');
    await growBoth(await behindOneAddress('node-2', 'node-3', 'node-4'));
  });
});
