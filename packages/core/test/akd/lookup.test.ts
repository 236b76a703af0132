import { describe, expect, test } from 'vitest';
import { concatBytes, utf8ToBytes } from '../../src/bytes.js';
import { parentValue, treeHasher } from '../../src/log-kinds/akd/hashing.js';
import { rootLabel } from '../../src/log-kinds/akd/label.js';
import {
  decodeAbsenceProof,
  decodeHistoryProof,
  decodeLookupProof,
  encodeAbsenceProof,
  encodeHistoryProof,
  encodeLookupProof,
  futureMarkers,
  lookupMarker,
  pastMarkers,
  verifyAbsence,
  verifyHistory,
  verifyLookup,
} from '../../src/log-kinds/akd/lookup/index.js';
import { honestEpochs, ModelDirectory } from './model-directory.js';
import { configurations, experimental, flipBit, whatsApp } from './support.js';

function expectRefusal(action, cause, code = 'proof-invalid') {
  expect(action).toThrow(
    expect.objectContaining({ code, message: expect.stringContaining(cause) }),
  );
}

const entry = (version, text) => ({ version, epoch: version, value: utf8ToBytes(text) });

describe.each(configurations)('under $name', (configuration) => {
  const directory = new ModelDirectory(configuration, [...honestEpochs('a', 'b'), [], []]);
  const { view, name } = directory;

  test('a lookup gives the current version', () => {
    const proof = decodeLookupProof(encodeLookupProof(directory.lookup(2)));
    expect(verifyLookup(view, name, proof)).toEqual(entry(2, 'b'));
  });

  test('a history gives every version', () => {
    const proof = decodeHistoryProof(encodeHistoryProof(directory.history(2)));
    expect(verifyHistory(view, name, proof)).toMatchObject([entry(2, 'b'), entry(1, 'a')]);
  });

  test('a proof of absence holds for its own version alone', () => {
    const proof = decodeAbsenceProof(encodeAbsenceProof(directory.absent('fresh', 3)));
    verifyAbsence(view, name, 3, proof);
    expectRefusal(() => verifyAbsence(view, name, 2, proof), 'another name, version or VRF key');
    expectRefusal(() => verifyAbsence(view, name, 3.5, proof), 'no version 3.5');
  });
});

const directory = new ModelDirectory(whatsApp, [...honestEpochs('a', 'b', 'c'), []]);
const { view, name } = directory;
const lookup = directory.lookup(3);
const history = directory.history(3);
const [third, second, first] = history.updates;

/** Offers the root, which is an ancestor of every leaf, as proof that this one is absent. */
function absenceFromAncestor({ vrfProof, membership }) {
  const elsewhere = [0x00, 0xff].map((byte) =>
    directory.set.proveNonMembership(new Uint8Array(32).fill(byte)),
  );
  const [right, left] = elsewhere.map(
    ({ children, prefixMembership: { path } }, side) => path[0]?.sibling ?? children[1 - side],
  );
  const hasher = treeHasher(whatsApp);
  const root = { label: rootLabel, value: parentValue(hasher, left, right), path: [] };
  const nonMembership = {
    label: membership.label,
    longestPrefix: rootLabel,
    children: [left, right],
    prefixMembership: root,
  };
  return { vrfProof, nonMembership };
}

describe('a lookup is refused', () => {
  test.each([
    ['another value', { value: utf8ToBytes('x') }, 'another value or epoch'],
    ['a pruned value', { value: new Uint8Array() }, 'another value or epoch'],
    ['another epoch', { epoch: 2 }, 'another value or epoch'],
    ['a future epoch', { epoch: 5 }, 'dated epoch 5'],
    ['another version', { version: 2 }, 'another name, version or VRF key'],
    ['version 0', { version: 0 }, 'no version 0'],
    ['a version above the epoch', { version: 5 }, 'no version 5 at epoch 4'],
    ['the wrong marker', { marker: lookup.existence }, 'another name, version or VRF key'],
    [
      "another leaf's path",
      { existence: { ...lookup.existence, membership: lookup.marker.membership } },
      'about another label',
    ],
    ['another absent leaf', { freshness: directory.absent('fresh', 4) }, 'another name, version'],
  ])('with %s', (_, edit, cause) => {
    expectRefusal(() => verifyLookup(view, name, { ...lookup, ...edit }), cause);
  });

  test.each([
    ['root', { root: flipBit(view.root, 0) }, 'another root hash'],
    ['configuration', { configuration: experimental }, 'another name, version or VRF key'],
    ['kind of epoch', { epoch: Number.POSITIVE_INFINITY }, 'cannot be Infinity'],
  ])('under another %s', (_, edit, cause) => {
    expectRefusal(() => verifyLookup({ ...view, ...edit }, name, lookup), cause);
  });

  test('for another name', () => {
    expectRefusal(() => verifyLookup(view, utf8ToBytes('bob'), lookup), 'another name');
  });

  test('if an ancestor is offered as proof that an old version is not retired', () => {
    const freshness = absenceFromAncestor(third.previous);
    const old = { ...second, marker: second.existence, freshness };
    expectRefusal(() => verifyLookup(view, name, old), 'may lie under a child');
  });
});

// Gaps, wrongly dated stale leaves and missing markers: facebook/akd 191, 222, 336, 417 and 422.
describe('a history is refused', () => {
  test.each([
    ['is empty', { updates: [] }, 'shows no versions'],
    ['skips a version', { updates: [third, first] }, 'from version 3 to 1'],
    ['repeats a version', { updates: [third, third, second] }, 'from version 3 to 3'],
    ['runs forwards', { updates: [first, second, third] }, 'from version 1 to 2'],
    ['stops early', { updates: [third, second] }, 'show 3 of 3 versions, not 2'],
    ['has epochs that rise', { updates: [third, { ...second, epoch: 4 }, first] }, 'dated after'],
    [
      'alters a value',
      { updates: [{ ...third, value: first.value }, second, first] },
      'another value',
    ],
    [
      'omits a stale leaf',
      { updates: [{ ...third, previous: undefined }, second, first] },
      'when version 2 was retired',
    ],
    ['omits a future marker', { futureMarkers: [] }, 'future markers should be 1, not 0'],
    ['adds a past marker', { pastMarkers: [first.existence] }, 'past markers should be 0, not 1'],
  ])('if it %s', (_, edit, cause) => {
    expectRefusal(() => verifyHistory(view, name, { ...history, ...edit }), cause);
  });

  test.each([
    ['omits', [], 'past markers should be 1, not 0'],
    ['swaps', [first.existence], 'another name, version'],
  ])('if it %s a past marker', (_, pastMarkers, cause) => {
    const proof = { ...directory.history(3, 3), pastMarkers };
    expectRefusal(() => verifyHistory(view, name, proof, { mostRecent: 1 }), cause);
  });

  test('if a stale leaf was written late, so that two versions were current at once', () => {
    const epochs = [[{ version: 1, value: 'a' }], [{ version: 2, value: 'b' }], [{ retire: 1 }]];
    const late = new ModelDirectory(whatsApp, epochs);
    expectRefusal(() => verifyHistory(late.view, name, late.history(2)), 'not retired at epoch 2');
  });

  test('if it hides the newest version behind an ancestor', () => {
    const futureMarkers = [absenceFromAncestor(third.existence), ...history.futureMarkers];
    const proof = { updates: [second], pastMarkers: [], futureMarkers };
    expectRefusal(
      () => verifyHistory(view, name, proof, { mostRecent: 1 }),
      'may lie under a child',
    );
  });
});

describe('a history', () => {
  const versionsIn = (proof, options) =>
    verifyHistory(view, name, proof, options).map(({ version }) => version);

  test('shows exactly the most recent versions asked for, or all if there are fewer', () => {
    expect(versionsIn(directory.history(3, 3), { mostRecent: 1 })).toEqual([3]);
    expect(versionsIn(history, { mostRecent: 9 })).toEqual([3, 2, 1]);
    expectRefusal(() => versionsIn(history, { mostRecent: 2 }), 'show 2 of 3');
    expectRefusal(() => versionsIn(directory.history(3, 3), { mostRecent: 2 }), 'show 2 of 3');
  });

  test('may have pruned values only where that is allowed, and they stay dated', () => {
    const pruned = { ...third, value: new Uint8Array() };
    const proofOf = (update) => ({ ...directory.history(3, 3), updates: [update] });
    const options = { mostRecent: 1, allowPruned: true };
    expect(verifyHistory(view, name, proofOf(pruned), options)).toEqual([
      { ...entry(3, ''), pruned: true },
    ]);
    expectRefusal(() => versionsIn(proofOf(pruned), { mostRecent: 1 }), 'version 3 is pruned');
    expectRefusal(() => versionsIn(proofOf({ ...pruned, epoch: 4 }), options), 'not retired');
    expectRefusal(
      () => versionsIn(proofOf({ ...third, value: first.value }), options),
      'another value',
    );
  });

  test('tells a value that was published empty from a pruned one', () => {
    const empty = new ModelDirectory(whatsApp, honestEpochs(''));
    expect(verifyHistory(empty.view, name, empty.history(1))).toEqual([
      { ...entry(1, ''), pruned: false },
    ]);
  });
});

// Oversized labels and VRF proofs of the wrong length: facebook/akd 407 and 416.
describe('decoding', () => {
  const { membership } = lookup.existence;
  const [step] = membership.path;
  const { nonMembership } = lookup.freshness;
  const withLeaf = (edit) => ({
    existence: { ...lookup.existence, membership: { ...membership, ...edit } },
  });
  const withVrf = (length) => ({ marker: { ...lookup.marker, vrfProof: new Uint8Array(length) } });
  const withAbsence = (edit) => ({
    freshness: { ...lookup.freshness, nonMembership: { ...nonMembership, ...edit } },
  });

  test.each([
    ['a VRF proof has 79 bytes', withVrf(79)],
    ['a VRF proof has 81 bytes', withVrf(81)],
    [
      'a label takes 33 bytes',
      withLeaf({ label: { bytes: new Uint8Array(33).fill(1), length: 256 } }),
    ],
    ['a label has 257 bits', withAbsence({ longestPrefix: { ...rootLabel, length: 257 } })],
    ['a value has 31 bytes', withLeaf({ value: new Uint8Array(31) })],
    ['a side is 2', withLeaf({ path: [{ ...step, side: 2 }] })],
    ['a path has 257 steps', withLeaf({ path: Array(257).fill(step) })],
    ['exactly two children', withAbsence({ children: [step.sibling] })],
    ['more than 53 bits', { version: 2n ** 53n }],
  ])('names the fault: %s', (cause, edit) => {
    const message = encodeLookupProof({ ...lookup, ...edit });
    expectRefusal(() => decodeLookupProof(message), cause, 'proof-malformed');
  });

  test('refuses a marker with a VRF proof but no path', () => {
    const message = concatBytes(
      encodeHistoryProof(history),
      Uint8Array.of(0x12, 80),
      third.existence.vrfProof,
    );
    expectRefusal(() => decodeHistoryProof(message), '1 VRF proofs but 0 paths', 'proof-malformed');
  });

  test('skips unknown fields, and keeps numbers above 32 bits', () => {
    const proof = { ...lookup, epoch: Number.MAX_SAFE_INTEGER };
    const message = concatBytes(Uint8Array.of(0x78, 1), encodeLookupProof(proof));
    expect(decodeLookupProof(message)).toEqual(proof);
  });
});

describe('markers', () => {
  test('of small and of large versions', () => {
    expect(pastMarkers(85)).toEqual([16, 64, 80, 84]);
    expect(futureMarkers(85, 2 ** 40)).toEqual([86, 88, 96, 128, 256, 2 ** 16, 2 ** 32]);
    expect(futureMarkers(85, 127)).toEqual([86, 88, 96]);
    expect(pastMarkers(2 ** 33 + 1)).toEqual([2 ** 32, 2 ** 33]);
    expect([1, 85, 2 ** 49 - 1].map(lookupMarker)).toEqual([1, 64, 2 ** 48]);
  });

  test('set any history against every later one', () => {
    const versions = Array.from({ length: 300 }, (_, index) => index + 1);
    const shown = versions.map((version) => new Set([version, ...pastMarkers(version)]));
    const unnoticed = versions.filter((newest) => {
      const absent = futureMarkers(newest, versions.length);
      return shown.slice(newest).some((present) => !absent.some((marker) => present.has(marker)));
    });
    expect(unnoticed).toEqual([]);
  });
});
