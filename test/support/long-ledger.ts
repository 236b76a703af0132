import { fromHex, invariant, logKindOf, toHex } from '@quorate/core';
import { readIdentity } from '@quorate/host/identity';
import { pathsIn } from '@quorate/node/folder';
import {
  type Change,
  type Decision,
  featuresOf,
  type Ledger,
  limits,
  type Request,
  type Snapshot,
  snapshotIn,
  witnessing,
} from '@quorate/protocol';
import { combine } from 'shamir-secret-sharing';
import { writeChange } from '../../packages/admin-cli/src/quorum/changes.js';
import { privateKeyOf, signerOf } from '../../packages/host/src/identity/ed25519.js';
import { storePlaceIn } from '../../packages/node/src/folder/node-folder.js';
import { Store } from '../../packages/node/src/store/store.js';
import { applyDecision, nextEntry } from '../../packages/protocol/src/ledger/ledger.js';
import { ballotAt, mayShareRun } from '../../packages/protocol/src/ledger/runs.js';
import { signedMessageOf } from '../../packages/protocol/src/ledger/signed.js';
import { stateHashOf } from '../../packages/protocol/src/ledger/state.js';
import { commitStatement, subjectOf } from '../../packages/protocol/src/ledger/statements.js';
import { publishEpoch } from '../../packages/protocol/src/log-kinds/epoch-request.js';
import type { Cluster } from './cluster.js';
import { seededRandom } from './logs.js';
import { shardsIn } from './shards.js';
import type { TestLog } from './tlog.js';

export const longNamespace = 'long';
export const longWitness = 'witness.example.org/long';

const monthMs = 30 * 24 * 3_600_000;

export interface LongLedgerOptions {
  /** The quorum becomes their witness. They grow by a leaf in turn, and each new size is cosigned. */
  logs?: TestLog[];
  /** With logs, an epoch stands at each height that this divides. By default, 10. */
  epochEvery?: number;
  /** How far back the entries are dated. With logs, the default is a month, so nodes drop them. */
  ageMs?: number;
  /** Fewer than a real quorum's, for a test that needs several snapshots quickly. */
  snapshotEntries?: number;
}

function changeFor(ledger: Ledger, logs: TestLog[]): Change['action'] | undefined {
  const { witness } = ledger;
  if (logs.length === 0 || witness?.logs.length) return undefined;
  if (!witness) return { type: 'witness-setup', revision: 0, name: longWitness };
  const grants = logs.map(({ vkey, origin }) =>
    vkey.startsWith(`${origin}+`) ? { vkey } : { vkey, origin },
  );
  return { type: 'witness-import', revision: witness.revision, logs: grants };
}

function nextCheckpoint({ witness }: Ledger, log: TestLog): Request {
  const oldSize = witnessing.findLog(witness, log.origin)?.head?.size ?? '0';
  log.append();
  return { type: 'checkpoint', oldSize, proof: log.proof(Number(oldSize)), note: log.note() };
}

/** Gives the request for each next entry, other than a snapshot. */
function requestsOf({ admin }: Cluster, start: Ledger, options: LongLedgerOptions) {
  const { logs = [], epochEvery = 10 } = options;
  const { signer } = admin.identity;
  const random = seededRandom(`long ledger ${start.height}`);
  let turn = 0;
  return (ledger: Ledger): Request => {
    const [namespace] = ledger.namespaces;
    if (!namespace) {
      const log = { kind: 'akd', configuration: { name: 'whatsapp_v1' } } as const;
      const authority = { publisherKey: signer.publicKey, source: null };
      const root = logKindOf(log).firstRoot();
      return writeChange(
        admin,
        { type: 'namespace-add', name: longNamespace, log, root, ...authority },
        60_000,
      );
    }
    const change = changeFor(ledger, logs);
    if (change) return writeChange(admin, change, 60_000);
    if (logs.length > 0 && (ledger.height + 1) % epochEvery !== 0) {
      return nextCheckpoint(ledger, logs[turn++ % logs.length] as TestLog);
    }
    const { epoch, digest } = namespace.latest;
    const step = { epoch: epoch + 1, previous: digest, current: toHex(random(32)) };
    const proof = { proofHash: toHex(random(32)), proofBytes: 42_000_000 };
    return publishEpoch(signer, ledger.quorum, namespace.name, step, proof);
  };
}

function openMembers(cluster: Cluster) {
  return Promise.all(
    cluster.members.map(async (name) => {
      const { signer } = await readIdentity(pathsIn(cluster.path(name)).identity);
      const [held] = await shardsIn(cluster.path(name));
      invariant(held, 'each member holds a shard');
      const place = storePlaceIn(cluster.path(name), signer.publicKey, cluster.admin.lineage);
      return { name, signer, store: await Store.open(place), shard: fromHex(held.shard) };
    }),
  );
}

/**
 * Extends the ledger in the stores of a stopped shamir quorum to that many entries, and returns its
 * state. Every signature is real; only the proofs, which the ledger does not keep, never existed.
 * Changes and snapshots stand alone, and the other entries come in runs of that length.
 */
export async function writeLongLedger(
  cluster: Cluster,
  entries: number,
  runLength = 1,
  options: LongLedgerOptions = {},
): Promise<Ledger> {
  const { ageMs = options.logs ? monthMs : 0, snapshotEntries = limits.snapshotEntries } = options;
  const members = await openMembers(cluster);
  const quorumKey = signerOf(privateKeyOf(toHex(await combine(members.map(({ shard }) => shard)))));
  const signers = members.slice(0, cluster.admin.lineage.roster.key?.threshold);

  invariant(members[0], 'a quorum has members');
  let { ledger } = members[0].store;
  let decisions: Decision[] = [];
  let snapshot: Snapshot | undefined;
  const nextRequest = requestsOf(cluster, ledger, options);

  const decide = (request: Request, nowMs: number, index: number, length: number): void => {
    const entry = nextEntry(ledger, 'node-1', request, nowMs);
    const ballot = ballotAt({ round: 0, leader: 'node-1', attempt: 0 }, index, length);
    const committed = commitStatement(subjectOf(ledger.quorum, entry, ballot));
    const commits = signers.map(({ name, signer }) => ({
      member: name,
      signature: signer.sign(committed),
    }));
    const signature = quorumKey.sign(signedMessageOf(ledger.roster, entry));
    const decision = { entry, ballot, commits, signature };
    decisions.push(decision);
    snapshot = snapshotIn(decision, ledger) ?? snapshot;
    ledger = applyDecision(ledger, decision, () => true);
  };

  while (ledger.height < entries) {
    const sinceSnapshot = ledger.height - (ledger.snapshotHeight ?? 0);
    const first: Request =
      featuresOf(ledger).takesSnapshots && sinceSnapshot >= snapshotEntries
        ? { type: 'snapshot', stateHash: stateHashOf(ledger) }
        : nextRequest(ledger);
    const length = mayShareRun(first) ? Math.min(runLength, entries - ledger.height) : 1;
    const nowMs = Date.now() - ageMs;
    for (let index = 0; index < length; index++) {
      decide(index === 0 ? first : nextRequest(ledger), nowMs, index, length);
    }
    if (decisions.length < 1000 && ledger.height < entries) continue;
    const output = { decisions, ledger, snapshot };
    await Promise.all(members.map(({ store }) => store.write(output)));
    decisions = [];
    snapshot = undefined;
  }
  await Promise.all(members.map(({ store }) => store.close()));
  return ledger;
}
