// The ledger's state as a whole: its hash, and the rows in which a host stores it.
import { digestOf, type Hex } from '@quorate/core';
import { once } from '@quorate/core/once';
import { z } from 'zod';
import { witnessing } from '../log-kinds/index.js';
import { type Ledger, ledgerSchema } from '../schemas/ledger.js';

const briefSchema = z.looseObject({ witness: z.looseObject({}).optional() });

/** The same at every member. It leaves out the quorum's signatures, of which each may hold its own. */
export const stateHashOf: (ledger: Ledger) => Hex = once((ledger) =>
  digestOf('state', {
    ...ledger,
    keys: ledger.keys.map((key) => ({ ...key, endorsement: null })),
    witness: ledger.witness ? witnessing.hashedFormOf(ledger.witness) : null,
  }),
);

/** A short part to write with every entry, and the long parts that have changed since `before`. */
export function toRows(
  ledger: Ledger,
  before: Ledger | undefined,
): { brief: object; rows: [key: string, value: object][] } {
  if (!ledger.witness) return { brief: ledger, rows: [] };
  const { brief, rows } = witnessing.toRows(ledger.witness, before?.witness);
  return { brief: { ...ledger, witness: brief }, rows };
}

/** Undefined if the parts do not make a ledger. */
export function fromRows(json: unknown, read: (key: string) => unknown): Ledger | undefined {
  const brief = briefSchema.safeParse(json).data;
  const witness = brief?.witness && witnessing.fromRows(brief.witness, read);
  return ledgerSchema.safeParse(witness ? { ...brief, witness } : brief).data;
}
