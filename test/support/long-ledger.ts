import { fromHex, invariant, logKindOf, toHex } from '@quorate/core';
import { readIdentity } from '@quorate/host/identity';
import { pathsIn } from '@quorate/node/folder';
import { type Decision, type Ledger, ledgerAtGenesis, type Request } from '@quorate/protocol';
import { combine } from 'shamir-secret-sharing';
import { writeChange } from '../../packages/admin-cli/src/quorum/changes.js';
import { privateKeyOf, signerOf } from '../../packages/host/src/identity/ed25519.js';
import { storePlaceIn } from '../../packages/node/src/folder/node-folder.js';
import { Store } from '../../packages/node/src/store/store.js';
import { applyDecision, nextEntry } from '../../packages/protocol/src/ledger/ledger.js';
import { ballotAt } from '../../packages/protocol/src/ledger/runs.js';
import { signedMessageOf } from '../../packages/protocol/src/ledger/signed.js';
import { commitStatement, subjectOf } from '../../packages/protocol/src/ledger/statements.js';
import { publishEpoch } from '../../packages/protocol/src/log-kinds/epoch-request.js';
import type { Cluster } from './cluster.js';
import { seededRandom } from './logs.js';
import { shardsIn } from './shards.js';

export const longNamespace = 'long';

/**
 * Writes a ledger of that many entries into the stores of a new, stopped shamir quorum. Every
 * signature is real; only the proofs, which the ledger does not keep, never existed. After the
 * first entry, they come in runs of that length.
 */
export async function writeLongLedger(
  cluster: Cluster,
  entries: number,
  runLength = 1,
): Promise<void> {
  const { identity: admin, lineage } = cluster.admin;
  const members = await Promise.all(
    cluster.members.map(async (name) => {
      const paths = pathsIn(cluster.path(name));
      const { signer } = await readIdentity(paths.identity);
      const [held] = await shardsIn(cluster.path(name));
      invariant(held, 'each member holds a shard');
      const store = await Store.open(storePlaceIn(cluster.path(name), signer.publicKey, lineage));
      return { name, signer, store, shard: fromHex(held.shard) };
    }),
  );
  const quorumKey = signerOf(privateKeyOf(toHex(await combine(members.map(({ shard }) => shard)))));
  const signers = members.slice(0, lineage.roster.key?.threshold);
  const random = seededRandom('long ledger');

  const nextRequest = ({ namespaces: [namespace] }: Ledger): Request => {
    if (namespace) {
      const { epoch, digest } = namespace.latest;
      const step = { epoch: epoch + 1, previous: digest, current: toHex(random(32)) };
      const proof = { proofHash: toHex(random(32)), proofBytes: 42_000_000 };
      return publishEpoch(admin.signer, lineage.quorum, longNamespace, step, proof);
    }
    const log = { kind: 'akd', configuration: { name: 'whatsapp_v1' } } as const;
    const authority = { publisherKey: admin.signer.publicKey, source: null };
    const root = logKindOf(log).firstRoot();
    return writeChange(
      cluster.admin,
      { type: 'namespace-add', name: longNamespace, log, root, ...authority },
      60_000,
    );
  };

  let ledger = ledgerAtGenesis(lineage.genesis);
  let decisions: Decision[] = [];
  while (ledger.height < entries) {
    const entry = nextEntry(ledger, 'node-1', nextRequest(ledger), Date.now());
    const first = { round: 0, leader: 'node-1', attempt: 0 };
    const ballot =
      entry.height === 1 ? first : ballotAt(first, (entry.height - 2) % runLength, runLength);
    const committed = commitStatement(subjectOf(ledger.quorum, entry, ballot));
    const commits = signers.map(({ name, signer }) => ({
      member: name,
      signature: signer.sign(committed),
    }));
    const signature = quorumKey.sign(signedMessageOf(ledger.roster, entry));
    const decision = { entry, ballot, commits, signature };
    decisions.push(decision);
    ledger = applyDecision(ledger, decision, () => true);
    if (decisions.length < 1000 && ledger.height < entries) continue;
    await Promise.all(members.map(({ store }) => store.write({ decisions, ledger })));
    decisions = [];
  }
  await Promise.all(members.map(({ store }) => store.close()));
}
