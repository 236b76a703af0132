import type { Random } from '../../bytes.js';
import type { ExamQuestion } from '../log-kind.js';
import { AppendOnlySet } from './append-only-set.js';
import { decodeAuditProof, encodeAuditProof } from './audit-codec.js';
import { stepOf } from './blob-path.js';
import { forgeSubtreeReplacement } from './forge.js';
import type { AkdConfiguration, AkdLog } from './hashing.js';
import type { Leaf } from './insert.js';
import type { AuditBlob, SingleAppendOnlyProof } from './proofs.js';

type Spoiler = (honest: AuditBlob, random: Random) => AuditBlob;

const prefixFlaw = 'new leaves replace an unchanged subtree';

function below(bound: number, random: Random): number {
  const [high = 0, low = 0] = random(2);
  return ((high << 8) | low) % bound;
}

function withFlippedBit(bytes: Uint8Array, random: Random): Uint8Array {
  const bit = below(bytes.length * 8, random);
  return bytes.map((byte, index) => (index === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte));
}

function editing(
  edit: (proof: SingleAppendOnlyProof, random: Random) => SingleAppendOnlyProof,
): Spoiler {
  return ({ step, blob }, random) => ({
    step,
    blob: encodeAuditProof(edit(decodeAuditProof(blob), random)),
  });
}

const spoilers: Record<string, Spoiler> = {
  'an unchanged value is altered': editing(({ inserted, unchanged }, random) => ({
    inserted,
    unchanged: unchanged.map((element, index) =>
      index === 0 ? { ...element, value: withFlippedBit(element.value, random) } : element,
    ),
  })),
  'an unchanged subtree is left out': editing(({ inserted, unchanged }, random) => ({
    inserted,
    unchanged: unchanged.toSpliced(below(unchanged.length, random), 1),
  })),
  'a leaf is inserted twice': editing(({ inserted, unchanged }) => ({
    inserted: [...inserted, ...inserted.slice(0, 1)],
    unchanged,
  })),
  'the old root is off by a bit': ({ step, blob }, random) => ({
    step: { ...step, previous: withFlippedBit(step.previous, random) },
    blob,
  }),
  'the new root is off by a bit': ({ step, blob }, random) => ({
    step: { ...step, current: withFlippedBit(step.current, random) },
    blob,
  }),
  'the leaves carry another epoch': ({ step, blob }) => ({
    step: { ...step, epoch: step.epoch + 1 },
    blob,
  }),
};

export function randomLeaves(count: number, random: Random): Leaf[] {
  const bytes = (): Uint8Array => new Uint8Array(random(32));
  return Array.from({ length: count }, () => ({ label: bytes(), commitment: bytes() }));
}

function makeQuestion(flaw: string | undefined, random: Random): ExamQuestion<AkdLog> {
  const configuration: AkdConfiguration =
    below(2, random) === 0
      ? { name: 'whatsapp_v1' }
      : { name: 'experimental', domainLabel: `exam-${below(65536, random)}` };
  const { step, blob } = makeBlob(configuration, flaw, random);
  return { log: { kind: 'akd', configuration }, step: stepOf(step), proof: blob, flaw };
}

function makeBlob(hashing: AkdConfiguration, flaw: string | undefined, random: Random): AuditBlob {
  const set = new AppendOnlySet(hashing);
  set.insert(randomLeaves(3 + below(5, random), random));
  if (flaw === prefixFlaw) return forgeSubtreeReplacement(set, random);

  // As many leaves as the forgery has, so that their number gives nothing away.
  set.insert(randomLeaves(2, random));
  const honest = set.auditBlob(set.epoch);
  const spoil = flaw === undefined ? undefined : spoilers[flaw];
  return spoil ? spoil(honest, random) : honest;
}

/**
 * Fresh proofs, some valid and some subtly not. Every flaw appears at least once, and 48 more are
 * each valid by the toss of a coin, so that guessing passes less than once in 2^48 times.
 */
export function makeAkdExam(random: Random): ExamQuestion<AkdLog>[] {
  const flaws = [prefixFlaw, ...Object.keys(spoilers)];
  const tossed = Array.from({ length: 48 }, () =>
    below(2, random) === 0 ? undefined : flaws[below(flaws.length, random)],
  );
  return [undefined, ...flaws, ...tossed]
    .map((flaw) => ({ flaw, place: below(65536, random) }))
    .sort((left, right) => left.place - right.place)
    .map(({ flaw }) => makeQuestion(flaw, random));
}
