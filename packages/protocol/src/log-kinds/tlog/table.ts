// Finding, replacing and storing one log's head, at a cost that does not grow with the other logs.
import { digestOf, type Hex } from '@quorate/core';
import { once } from '@quorate/core/once';
import { originHashOf } from '@quorate/core/tlog';
import { z } from 'zod';
import type { Head, Witness, WitnessedLog } from './schemas.js';

const pageLength = 64;

export interface Found {
  index: number;
  log: WitnessedLog;
  head: Head | undefined;
}

const indexByOrigin = once(
  (logs: WitnessedLog[]) => new Map(logs.map(({ origin }, index) => [origin, index])),
);

const indexByHash = once(
  (logs: WitnessedLog[]) => new Map(logs.map(({ origin }, index) => [originHashOf(origin), index])),
);

export function logAt(witness: Witness | undefined, index: number | undefined): Found | undefined {
  if (index === undefined) return undefined;
  const log = witness?.logs[index];
  const head = witness?.heads[Math.floor(index / pageLength)]?.[index % pageLength] ?? undefined;
  return log && { index, log, head };
}

export function findLog(witness: Witness | undefined, origin: string): Found | undefined {
  return logAt(witness, witness && indexByOrigin(witness.logs).get(origin));
}

export function findLogByHash(witness: Witness | undefined, originHash: Hex): Found | undefined {
  return logAt(witness, witness && indexByHash(witness.logs).get(originHash));
}

function pagesOf(logs: number, headAt: (index: number) => unknown): unknown[][] {
  return Array.from({ length: Math.ceil(logs / pageLength) }, (_, page) =>
    Array.from({ length: pageLength }, (_, offset) => headAt(page * pageLength + offset) ?? null),
  );
}

/** `logs` starts with those that the witness has. */
export function withLogs(witness: Witness, logs: WitnessedLog[]): Witness {
  const blank = pagesOf(logs.length, () => null) as null[][];
  return { ...witness, logs, heads: blank.map((page, at) => witness.heads[at] ?? page) };
}

export function withHead(witness: Witness, index: number, head: Head): Witness {
  const at = Math.floor(index / pageLength);
  const page = witness.heads[at]?.with(index % pageLength, head) ?? [];
  return { ...witness, heads: witness.heads.with(at, page) };
}

/** The heads that are not the very ones of `before`. */
export function changedHeads(witness: Witness, before: Witness | undefined): [number, Head][] {
  return witness.heads.flatMap((page, at) => {
    const earlier = before?.heads[at];
    if (page === earlier) return [];
    return page.flatMap((head, offset): [number, Head][] =>
      head && head !== earlier?.[offset] ? [[at * pageLength + offset, head]] : [],
    );
  });
}

/** What is stored with every entry, and the rows that have changed since `before`. */
export function toRows(
  witness: Witness,
  before: Witness | undefined,
): { brief: object; rows: [key: string, value: object][] } {
  const { logs, heads: _, ...brief } = witness;
  const rows = changedHeads(witness, before).map(([index, head]): [string, object] => [
    `head/${index}`,
    head,
  ]);
  return { brief, rows: logs === before?.logs ? rows : [['logs', logs], ...rows] };
}

/** The result has yet to be checked against the schema. */
export function fromRows(brief: object, read: (key: string) => unknown): object {
  const logs = z.array(z.unknown()).safeParse(read('logs')).data;
  return { ...brief, logs, heads: pagesOf(logs?.length ?? 0, (index) => read(`head/${index}`)) };
}

const hashOfLogs = once((logs: WitnessedLog[]) => digestOf('state', logs));

/** Members may hold different valid signatures on one entry, so those are left out. */
const hashOfPage = once((page: (Head | null)[]) =>
  digestOf(
    'state',
    page.map((head) => head && { ...head, signature: null }),
  ),
);

/** What stands for the witness in the hash of a ledger's state. */
export function hashedFormOf(witness: Witness): object {
  return { ...witness, logs: hashOfLogs(witness.logs), heads: witness.heads.map(hashOfPage) };
}
