// akd's own test vectors and fixtures. Their YAML is regular enough to read with patterns.
import { AppendOnlySet } from '@quorate/core/akd';
import { fromHex, toHex } from '@quorate/core/bytes';
import {
  decodeHistoryProof,
  decodeLookupProof,
  encodeHistoryProof,
  encodeLookupProof,
  LeafMaker,
  verifyHistory,
  verifyLookup,
} from '@quorate/core/lookup';
import { describe, expect, test } from 'vitest';
import { leafValue, treeHasher } from '../../packages/core/src/log-kinds/akd/hashing.js';
import { configurations } from '../../packages/core/test/akd/support.js';
import { akdTestVrfSecret } from './akd-test-key.js';
import { hasPublicVectors, readPublicVector } from './shared-vectors.js';

/** The documents of a file, each under the comment that heads it. */
function documentsOf(file) {
  const [, ...parts] = readPublicVector(file)
    .replaceAll("'", '')
    .split(/^# (.+)\n---\n/m);
  return parts.flatMap((title, index) =>
    index % 2 === 0 ? [{ title, body: parts[index + 1].trim() }] : [],
  );
}

const fieldOf = (record, key) => new RegExp(`\\b${key}: (\\w+)`).exec(record)[1];
const bytesOf = (record, key) => fromHex(fieldOf(record, key));
const numberOf = (record, key) => Number(fieldOf(record, key));
const recordsOf = (state, kind) => state.split('\n- !').filter((record) => record.startsWith(kind));

/** Publishes the values that a fixture lists, each at its own epoch. */
function replay(configuration, state) {
  const maker = new LeafMaker(configuration, akdTestVrfSecret);
  const leavesOf = (record) => {
    const [name, version] = [bytesOf(record, 'username'), numberOf(record, 'version')];
    const label = maker.label(name, 'fresh', version);
    const fresh = {
      label,
      commitment: maker.freshCommitment(label, version, bytesOf(record, 'value')),
    };
    if (version === 1) return [fresh];
    return [
      fresh,
      { label: maker.label(name, 'stale', version - 1), commitment: maker.staleCommitment() },
    ];
  };
  const set = new AppendOnlySet(configuration);
  const values = recordsOf(state, 'ValueState');
  while (set.epoch < numberOf(state, 'latest_epoch')) {
    set.insert(
      values.filter((record) => numberOf(record, 'epoch') === set.epoch + 1).flatMap(leavesOf),
    );
  }
  return set;
}

const describeNode = ({ label, value }) => `${toHex(label.bytes)}/${label.length} ${toHex(value)}`;

describe.skipIf(!hasPublicVectors).each(configurations)('under $name', (configuration) => {
  test("akd's client vectors verify, and encode to the same bytes", () => {
    const documents = documentsOf(`akd-client-${configuration.name}.yaml`);
    const read = (start) => documents.findLast(({ title }) => title.startsWith(start)).body;
    const view = {
      configuration,
      vrfKey: fromHex(read('Public Key')),
      epoch: Number(documents.find(({ title }) => title === 'Epoch').body),
      root: fromHex(read('Epoch Hash')),
    };
    const name = fromHex(read('Label'));

    const lookup = decodeLookupProof(fromHex(read('Lookup Proof')));
    const current = verifyLookup(view, name, lookup);
    expect(toHex(encodeLookupProof(lookup))).toBe(read('Lookup Proof'));

    for (const [kind, mostRecent] of [
      ['MostRecent(1)', 1],
      ['Complete', undefined],
    ]) {
      const hex = read(`History Proof (HistoryParams::${kind}`);
      const history = decodeHistoryProof(fromHex(hex));
      const entries = verifyHistory(view, name, history, { mostRecent });
      expect(entries).toHaveLength(mostRecent ?? current.version);
      expect(entries[0]).toEqual({ ...current, pruned: false });
      expect(toHex(encodeHistoryProof(history))).toBe(hex);
    }
  });

  test.each([9, 10])("the values of akd's fixture %i give the same hash at every node", (epoch) => {
    const documents = documentsOf(`akd-tree-${configuration.name}.yaml`);
    const state = documents.find(({ title }) => title === `State - Epoch ${epoch}`).body;
    const [root, ...nodes] = recordsOf(state, 'TreeNode')
      .map((record) => {
        const label = {
          bytes: bytesOf(record, 'label_val'),
          length: numberOf(record, 'label_len'),
        };
        const hash = bytesOf(record, 'hash');
        // akd stores a leaf's commitment, and stamps it with the epoch when it is read.
        const isLeaf = label.length === 256;
        return {
          label,
          value: isLeaf ? leafValue(configuration, hash, numberOf(record, 'last_epoch')) : hash,
        };
      })
      .sort((left, right) => left.label.length - right.label.length);

    const set = replay(configuration, state);
    // Every node but the root is the sibling on some leaf's path.
    const ours = nodes
      .filter(({ label }) => label.length === 256)
      .flatMap(({ label }) => set.proveMembership(label.bytes).path)
      .map(({ sibling }) => describeNode(sibling));
    expect(nodes).toHaveLength(numberOf(state, 'num_nodes') - 1);
    expect(new Set(ours)).toEqual(new Set(nodes.map(describeNode)));
    expect(set.rootHash()).toEqual(treeHasher(configuration).rootHash(root.value));
  });
});
