import { describe, expect, it } from 'vitest';
import { leafLabel } from '../../src/log-kinds/akd/label.js';
import type {
  MembershipProof,
  NonMembershipProof,
  SiblingProof,
} from '../../src/log-kinds/akd/proofs.js';
import {
  verifyMembership,
  verifyNonMembership,
} from '../../src/log-kinds/akd/verify-membership.js';
import {
  configurations,
  flipBit,
  leafAt,
  type Outcome,
  outcomeOf,
  padded,
  setOf,
} from './support.js';

describe.each(configurations)('proofs about one label for $name', (configuration) => {
  const set = setOf(configuration, [leafAt(0x10), leafAt(0x11)], [leafAt(0x18), leafAt(0x40)]);
  const root = set.rootHash();
  const present = padded(0x10);
  const absent = padded(0x12);
  const membership = set.proveMembership(present);
  const absence = set.proveNonMembership(absent);

  const claimPresent = (label: Uint8Array, proof: MembershipProof): Outcome =>
    outcomeOf(() => verifyMembership(configuration, root, label, proof));
  const claimAbsent = (label: Uint8Array, proof: NonMembershipProof): Outcome =>
    outcomeOf(() => verifyNonMembership(configuration, root, label, proof));

  it('hold only for their own label and root', () => {
    expect(claimPresent(present, membership)).toBe('accepted');
    expect(claimAbsent(absent, absence)).toBe('accepted');
    expect(claimPresent(absent, membership)).toBe('proof-invalid');
    expect(claimAbsent(present, absence)).toBe('proof-invalid');
    const old = set.rootHash(1);
    expect(() => verifyMembership(configuration, old, present, membership)).toThrow('another root');
    expect(() => verifyNonMembership(configuration, old, absent, absence)).toThrow('another root');
  });

  it.each<[string, (step: SiblingProof) => Partial<SiblingProof>]>([
    ['side', ({ side }) => ({ side: side === 0 ? 1 : 0 })],
    ['parent', ({ parent }) => ({ parent: { ...parent, bytes: flipBit(parent.bytes, 255) } })],
    ['sibling', ({ sibling }) => ({ sibling: { ...sibling, value: flipBit(sibling.value, 0) } })],
    ['size', ({ sibling }) => ({ sibling: { ...sibling, value: sibling.value.slice(1) } })],
  ])('fail with the wrong %s anywhere on the path', (_, alter) => {
    expect(membership.path).toHaveLength(4);
    for (const [index, step] of membership.path.entries()) {
      const path = membership.path.with(index, { ...step, ...alter(step) });
      expect(claimPresent(present, { ...membership, path })).toBe('proof-invalid');
    }
  });

  it("do not pass the root's value off as a leaf", () => {
    const { value } = set.proveNonMembership(padded(0x80)).prefixMembership;
    expect(claimPresent(absent, { label: leafLabel(absent), value, path: [] })).toBe(
      'proof-invalid',
    );
  });

  it.each([0x80, 0x20, 0x12])('accept no ancestor as proof of absence (beside %d)', (start) => {
    const ancestor = { ...set.proveNonMembership(padded(start)), label: leafLabel(present) };
    expect(() => verifyNonMembership(configuration, root, present, ancestor)).toThrow(
      'may lie under a child',
    );
  });

  it('accept no unrelated node as proof of absence', () => {
    const label = padded(0x40);
    expect(claimAbsent(label, { ...absence, label: leafLabel(label) })).toBe('proof-invalid');
  });

  it('do not let a real child pose as missing', () => {
    const atRoot = set.proveNonMembership(padded(0x80));
    const none = atRoot.children[1];
    expect(
      claimAbsent(present, { ...atRoot, label: leafLabel(present), children: [none, none] }),
    ).toBe('proof-invalid');
  });

  it('show every label absent from the empty tree', () => {
    const empty = setOf(configuration);
    const proof = empty.proveNonMembership(present);
    expect(
      outcomeOf(() => verifyNonMembership(configuration, empty.rootHash(), present, proof)),
    ).toBe('accepted');
  });
});
