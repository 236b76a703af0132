// What a member's key can and cannot do on the path of admins and publishers.
import { once } from 'node:events';
import { readKeyFolder, readQuorumFile } from '@quorate/host/identity';
import { dial, paths } from '@quorate/host/wss';
import { approve, encodeFrame } from '@quorate/protocol';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { writeChange } from '../../packages/admin-cli/src/quorum/changes.js';
import { Cluster } from '../support/cluster.js';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await Cluster.start('shamir', 5);
});
afterAll(() => cluster.destroy());

const rosterChange = { type: 'roster', add: [], remove: [], move: [], absent: [] };
const submission = (request, timeoutMs) => ({ type: 'submit', request, timeoutMs, patient: true });

async function callerAs(name) {
  const { identity } = await readKeyFolder(cluster.path(name));
  const socket = await dial(identity, cluster.card('node-1'), paths.client);
  onTestFinished(() => socket.terminate());
  socket.resume();
  const send = (call) => socket.send(encodeFrame({ id: 1, ...call }));
  const ask = async (call) => {
    send(call);
    const { body } = JSON.parse((await once(socket, 'message'))[0]);
    return body.refusal?.code ?? body.type;
  };
  return { socket, send, ask };
}

test("it cannot have another member lead an epoch or an admins' change", async () => {
  const { ask } = await callerAs('node-5');
  const roots = { previous: '00'.repeat(32), current: '11'.repeat(32) };
  const epoch = { type: 'epoch', namespace: 'any', epoch: 1, ...roots, publication: null };
  for (const request of [epoch, writeChange(cluster.admin, rosterChange, 60_000)]) {
    expect(await ask(submission(request, 60_000))).toBe('unauthorized');
  }
});

test.each(['node-5', 'admin'])(
  "%s cannot break off the operators' change, by hanging up or by a short timeout",
  async (sender) => {
    const { generation } = await cluster.json('status', '--via', 'node-1');
    const [first, ...others] = await Promise.all(
      cluster.members.slice(0, 4).map((name) => readKeyFolder(cluster.path(name))),
    );
    const lineage = await readQuorumFile(cluster.path('admin', 'quorum.json'));
    const draft = writeChange(
      { ...first, lineage },
      { ...rosterChange, admins: first.lineage.roster.admins },
      600_000,
    );
    const request = others.reduce((one, { identity }) => approve(identity.signer, one), draft);
    await expect.poll(async () => (await cluster.get('node-1', '/status')).faultsToSpare).toBe(1);
    const { socket, send, ask } = await callerAs(sender);
    send(submission(request, 1));
    await ask({ type: 'generation', generation: 9 });
    socket.terminate();
    await expect
      .poll(async () => (await cluster.get('node-1', '/quorum')).generation)
      .toBe(generation + 1);
  },
);

test('it is told nothing more once its member is removed', async () => {
  const { ask } = await callerAs('node-5');
  expect(await ask({ type: 'report' })).toBe('report');
  await cluster.json('member', 'remove', 'node-5', '--via', 'node-1');
  expect(await ask({ type: 'report' })).toBe('unauthorized');
});
