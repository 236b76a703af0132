// Leaves votes and locks in the nodes' stores, by playing a released leader that dies mid-ballot.
import { on } from 'node:events';
import type { Entry } from '@quorate/protocol';
import { expect } from 'vitest';
import { scratchDir } from '../support/cli.js';
import type { Cluster } from '../support/cluster.js';
import { released } from './builds.js';
import { readJson } from './files.js';
import { eventually, patiently } from './quorum.js';
import { importReleased } from './release.js';

const { readIdentity } = await importReleased('packages/node/src/folder/identity.ts');
const { dial } = await importReleased('packages/node/src/transport/dial.ts');
const { encodeFrame } = await importReleased('packages/protocol/src/schemas/wire.ts');
const { subjectOf, voteStatement } = await importReleased('packages/protocol/src/statements.ts');

async function exchange(socket, message: object, replyType: string) {
  const frames = on(socket, 'message', { close: ['close'], signal: AbortSignal.timeout(60_000) });
  socket.resume();
  socket.send(encodeFrame(message));
  for await (const [frame] of frames) {
    const { body } = JSON.parse(frame);
    if (body.type === replyType) return body;
    if (['refused', 'superseded', 'locked'].includes(body.type)) throw new Error(`${frame}`);
  }
  throw new Error(`The node hung up before its ${replyType}`);
}

/** A change, because it needs no proof that would be lost with its leader. */
async function requestToAdd(cluster: Cluster, namespace: string): Promise<Entry['request']> {
  const file = `${scratchDir()}/change.json`;
  await cluster
    .commandOf(released)
    .json('namespace', 'add', namespace, '--out', file, ...patiently);
  const { type, change, approvals } = readJson(file);
  return { type, change, approvals };
}

/**
 * Kills all four members, the first two of them locked on an entry that adds `namespace`.
 * Nothing but their stored votes holds that entry.
 */
export async function killMidBallot(
  cluster: Cluster,
  [first, second, bystander, leader]: string[],
  namespace: string,
): Promise<Entry> {
  const request = await requestToAdd(cluster, namespace);
  const { quorum, height, head } = await cluster.get(first, '/ledger/head');
  await cluster.kill(bystander, leader);

  const timestamp = Date.now();
  const entry = { height: height + 1, parent: head, timestamp, proposer: leader, request };
  const ballot = { round: 0, leader, attempt: 0 };
  const identity = await readIdentity(cluster.path(leader, 'identity.json'));
  const ownSignature = identity.signer.sign(voteStatement(subjectOf(quorum, entry, ballot), null));
  const votes = [{ member: leader, signature: ownSignature, nonceCommitment: null }];
  const sockets = [];
  for (const member of [first, second]) {
    const socket = await dial(identity, cluster.card(member), '/peer');
    const proposal = { type: 'propose', ballot, entry, justification: null };
    const { signature, nonceCommitment } = await exchange(socket, proposal, 'vote');
    votes.push({ member, signature, nonceCommitment });
    sockets.push(socket);
  }

  const certified = { type: 'certified', lock: { entry, certificate: { ballot, votes } } };
  await Promise.all(sockets.map((socket) => exchange(socket, certified, 'commit')));
  await cluster.kill(first, second);
  for (const socket of sockets) socket.terminate();
  return entry;
}

/** Members that remember their locks decide that very entry, with no request from anyone. */
export function expectDecided(cluster: Cluster, member: string, entry: Entry): Promise<void> {
  return eventually(async () => {
    const decision = await cluster.get(member, `/ledger/${entry.height}`);
    expect(decision?.entry, 'the entry that was locked').toEqual(entry);
  });
}
