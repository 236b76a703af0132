// What a mirror remembers in `mirror.json`, and how it goes on from there.
import { QuorateError } from '@quorate/core';
import { type Format, parseVersioned, versionedJsonOf } from '@quorate/host/formats';
import { parseQuorumJson } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import {
  type Decision,
  field,
  isPassing,
  type Ledger,
  type Lineage,
  ledgerAtGenesis,
  ledgerSchema,
  newestVersion,
  rulesVersionOf,
  trailSchema,
} from '@quorate/protocol';
import { z } from 'zod';
import { type Reader, readJson, readJsonIfThere } from '../documents/readers.js';
import { type Batch, batchOf } from '../ledger/batch.js';
import { flawed, readLedgerJson } from '../ledger/reading.js';
import { replayUpTo } from '../ledger/replay.js';
import { checkSnapshotJson } from '../ledger/snapshot.js';

export const progressPath = 'mirror.json';

/** The heights from the first to the last. */
export type Span = [first: number, last: number];

const walkedSchema = z.strictObject({ top: trailSchema, rest: trailSchema });
/** The lasting entries that an unfinished jump has written: from `top` down to just above `rest`. */
export type Walked = z.infer<typeof walkedSchema>;

export interface Progress {
  ledger: Ledger;
  /** The passing entries that a witness's mirror holds, so that it can delete them. */
  passing: Span[];
  walked?: Walked | undefined;
}

const positionSchema = ledgerSchema.pick({ quorum: true, height: true, head: true, trail: true });

/** A witness's state grows with its logs, so the mirror's own snapshot and entries stand for it. */
const savedSchema = z
  .strictObject({
    ledger: ledgerSchema.optional(),
    position: positionSchema.optional(),
    passing: z.array(z.tuple([field.count, field.count])).optional(),
    walked: walkedSchema.optional(),
  })
  .refine(({ ledger, position }) => !ledger !== !position, 'expected a ledger or a position');

const progressFormat: Format<z.infer<typeof savedSchema>> = {
  name: 'quorate-mirror',
  version: newestVersion,
  // The last two came with snapshots, in version 2.
  versionOf: ({ ledger, walked }) => (ledger && !walked ? rulesVersionOf(ledger) : 2),
  title: "mirror's progress file",
  schema: savedSchema,
};

export function progressJsonOf({ ledger, passing, walked }: Progress): object {
  const { quorum, height, head, trail } = ledger;
  const state = ledger.witness
    ? { position: { quorum, height, head, trail }, passing }
    : { ledger };
  return versionedJsonOf(progressFormat, { ...state, walked });
}

/** Adds the heights of the passing ones of these decisions. */
export function withPassing(spans: Span[], decisions: Decision[]): Span[] {
  const result = [...spans];
  for (const { entry } of decisions.filter(({ entry }) => isPassing(entry))) {
    const last = result.at(-1);
    if (last?.[1] === entry.height - 1) result[result.length - 1] = [last[0], entry.height];
    else result.push([entry.height, entry.height]);
  }
  return result;
}

export interface Resumed {
  lineage: Lineage;
  progress: Progress;
  /** The height of the snapshot before the mirror's latest, or 0. */
  previousSnapshot: number;
  /** The last run wrote this snapshot, and stopped before it had noted that. */
  unfinished?: Batch;
}

/** Undefined for a place that holds no mirror yet. */
export async function resume(target: Reader, known: Lineage): Promise<Resumed | undefined> {
  const json = await readJsonIfThere(target, progressPath);
  if (json === undefined) return undefined;
  const saved = parseVersioned(json, `${progressPath} of ${target.name}`, progressFormat);
  const lineage = parseQuorumJson(await readJson(target, 'quorum'), `quorum of ${target.name}`);
  const position = saved.ledger ?? saved.position;
  if (position?.quorum !== known.quorum || lineage.quorum !== known.quorum) {
    const message = `${target.name} mirrors another quorum. Choose an empty place.`;
    throw new QuorateError('usage', message);
  }

  const snapshotJson = await readLedgerJson(target, 'ledger/snapshot', hostLimits.snapshotBytesMax);
  const own =
    snapshotJson === undefined ? undefined : checkSnapshotJson(target, snapshotJson, lineage);
  const { passing = [], walked } = saved;
  const previousSnapshot = own?.snapshot.state.snapshotHeight ?? 0;
  if (own && own.ledger.height > position.height) {
    const progress = { ledger: own.ledger, passing };
    return { lineage, progress, previousSnapshot, unfinished: batchOf(own, position) };
  }
  const start = saved.ledger ?? own?.ledger ?? ledgerAtGenesis(lineage.genesis);
  const ledger = await replayUpTo(target, start, position.height);
  if (ledger.head !== position.head) {
    throw flawed(target, `${progressPath} does not match entry ${position.height}.`);
  }
  return { lineage, progress: { ledger, passing, walked }, previousSnapshot };
}
