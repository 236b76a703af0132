// Reading a ledger from its latest snapshot: the state first, and then the lasting entries backwards.
import { setImmediate } from 'node:timers/promises';
import { attempt, type Hex, QuorateError } from '@quorate/core';
import { verifyNatively } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import {
  checkKnowsRules,
  checkSnapshot,
  decisionSchema,
  describeIssue,
  entryHashOf,
  type Lineage,
  type Link,
  linkSchema,
  newestVersion,
  type Restored,
  type Snapshot,
  snapshotSchema,
  stateHashOf,
  stepBack,
  type Trail,
} from '@quorate/protocol';
import { z } from 'zod';
import type { Reader } from '../documents/readers.js';
import { flawed, NewerRules, parseBounded, readLedgerJson } from './reading.js';

/** Checking this many takes about 10 ms, and a member's votes must pass between. */
const linksPerTurn = 12;

const claimedSchema = z.object({
  decision: z.unknown(),
  state: z.object({ rules: z.int().optional() }),
});
const installsSchema = z.object({ installs: z.array(z.unknown()) });
const pageSchema = z.object({ links: z.array(z.unknown()).min(1) });

type Source = Pick<Reader, 'name'>;

function checking<T>(source: Source, what: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof QuorateError)) throw error;
    if (error.code === 'version-unsupported') throw new NewerRules(error.code, error.message);
    throw flawed(source, `${what} is altered. ${error.message}`);
  }
}

/** @throws QuorateError `ledger-invalid`, or NewerRules. */
export function checkSnapshotJson(source: Source, json: unknown, lineage: Lineage): Restored {
  const what = 'the snapshot';
  const claimed = claimedSchema.safeParse(json).data;
  const rules = claimed?.state.rules ?? 1;
  const decision = parseBounded(source, what, decisionSchema, claimed?.decision);
  checking(source, what, () => lineage.check(decision));
  // The state is too long to bound, so its hash is compared before its form.
  const { request } = decision.entry;
  const hashOfState = (): Hex => stateHashOf((json as Snapshot).state);
  if (request.type !== 'snapshot' || request.stateHash !== attempt(hashOfState)) {
    const doubt = rules > newestVersion ? `, or needs a Quorate that knows version ${rules}` : '';
    throw flawed(source, `${what} is altered${doubt}. Its entry does not vouch for its state.`);
  }
  checking(source, what, () => checkKnowsRules(rules));
  const { data, error } = snapshotSchema.safeParse(json);
  if (error) throw flawed(source, `${what} is malformed: ${describeIssue(error)}.`);
  return checking(source, what, () => checkSnapshot(data, lineage, verifyNatively));
}

async function followInstalls(reader: Reader, lineage: Lineage): Promise<void> {
  const installs = installsSchema.safeParse(await readLedgerJson(reader, 'quorum')).data?.installs;
  for (const json of installs?.slice(lineage.installs.length) ?? []) {
    const install = parseBounded(reader, 'a roster change', decisionSchema, json);
    checking(reader, `entry ${install.entry.height}`, () => lineage.extend(install));
  }
}

/** The latest snapshot, if there is one. It extends the lineage to all the rosters that the reader shows. */
export async function readSnapshot(
  reader: Reader,
  lineage: Lineage,
): Promise<Restored | undefined> {
  const json = await readLedgerJson(reader, 'ledger/snapshot', hostLimits.snapshotBytesMax);
  if (json === undefined) return undefined;
  await followInstalls(reader, lineage);
  return checkSnapshotJson(reader, json, lineage);
}

/**
 * Checks that this is the entry which the trail names, and its signatures.
 *
 * @throws QuorateError `ledger-invalid`.
 */
export function checkLink(
  source: Source,
  trail: Trail,
  json: unknown,
  lineage: Lineage,
): { link: Link; trail: Trail } {
  const link = parseBounded(source, `entry ${trail.height}`, linkSchema, json);
  return checking(source, `entry ${trail.height}`, () => {
    const before = stepBack(trail, link);
    lineage.check(link.decision);
    return { link, trail: before };
  });
}

/** A mirror has no page for the entries that it wrote while the chain was whole. */
async function linksAt(reader: Reader, { height, hash }: Trail): Promise<unknown[]> {
  const page = await readLedgerJson(reader, `ledger/trail/${height}`);
  if (page !== undefined) {
    const links = pageSchema.safeParse(page).data?.links;
    if (links) return links;
    throw flawed(reader, `ledger/trail/${height} is malformed.`);
  }
  const decision = await readLedgerJson(reader, `ledger/${height}`);
  if (decision === undefined) throw flawed(reader, `entry ${height} is missing.`);
  const { entry } = parseBounded(reader, `entry ${height}`, decisionSchema, decision);
  if (entryHashOf(entry) === hash) return [{ decision }];
  throw flawed(reader, `ledger/trail/${height} is missing, or entry ${height} is altered.`);
}

/** Yields the lasting entries from `start` down to just above `floor`, checked, a page at a time. */
export async function* walkBack(
  reader: Reader,
  start: Trail,
  floor: number,
  lineage: Lineage,
): AsyncGenerator<Link[]> {
  let trail = start;
  while (trail.height > floor) {
    const links: Link[] = [];
    for (const json of await linksAt(reader, trail)) {
      if (trail.height <= floor) break;
      const checked = checkLink(reader, trail, json, lineage);
      trail = checked.trail;
      if (links.push(checked.link) % linksPerTurn === 0) await setImmediate();
    }
    yield links;
  }
}
