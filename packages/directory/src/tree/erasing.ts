// Erases what no answer needs. Roots and audit blobs stay as they are.
import { setImmediate } from 'node:timers/promises';
import type { TreeNode } from '@quorate/core/tree';
import type { Reader, Write, Writer } from '../database/database.js';
import { getJson, jsonBytes } from '../database/rows.js';
import { branchKey, branchPrefix, readChildren, readRoot } from './stored-tree.js';
import {
  namesThatChanged,
  prunedRow,
  type StoredVersion,
  versionPrefix,
  versionsBetween,
} from './versions.js';

/** The oldest epoch whose tree is whole. */
const oldestTreeKey = 'oldest-tree';
const writesAtOnce = 10_000;
/** Lookups are answered between two reads. */
const branchesPerRead = 1000;

/**
 * Erases each value that was replaced at `throughEpoch` or earlier, and returns how many. Given all
 * of a name's versions, `oldestNeeded` says from which one on they must stay.
 */
export async function eraseValues(
  writer: Writer,
  throughEpoch: number,
  oldestNeeded: (versions: StoredVersion[]) => number = () => Infinity,
): Promise<number> {
  const writes: Write[] = [];
  let count = 0;
  for await (const { name, latest } of namesThatChanged(writer)) {
    const versions = await versionsBetween(writer, name, 1, latest);
    const needed = oldestNeeded(versions);
    for (const stored of versions.filter(({ epoch }) => epoch <= throughEpoch).slice(0, -1)) {
      if (stored.isPruned || stored.version >= needed) continue;
      count++;
      writes.push(prunedRow(name, stored));
    }
    if (writes.length >= writesAtOnce) await writer.write(writes.splice(0));
  }
  await writer.write(writes);
  if (count > 0) await writer.reclaim(versionPrefix);
  return count;
}

/** Shows `enters` each interior node from `root` down, but none below one that it turns down. */
async function walk(
  reader: Reader,
  root: TreeNode,
  enters: (node: TreeNode) => boolean,
): Promise<void> {
  // The latest first, so that few nodes are held at a time.
  for (const open = [root].filter(enters); open.length > 0; ) {
    for (const children of await readChildren(reader, open.splice(-branchesPerRead))) {
      for (const node of children) if (node && !node.commitment && enters(node)) open.push(node);
    }
    await setImmediate();
  }
}

/** The keys of the branches that `epoch` replaced. The tree only grows, so none ever comes back. */
async function replacedIn(reader: Reader, epoch: number): Promise<string[]> {
  const kept = new Set<string>();
  await walk(reader, await readRoot(reader, epoch), (node) => {
    if (node.lastEpoch < epoch) kept.add(branchKey(node));
    return node.lastEpoch === epoch;
  });
  const replaced: string[] = [];
  await walk(reader, await readRoot(reader, epoch - 1), (node) => {
    const key = branchKey(node);
    if (!kept.has(key)) replaced.push(key);
    return !kept.has(key);
  });
  return replaced;
}

/** Erases the branches that only epochs before `keptEpoch` have, and returns how many. */
export async function eraseTrees(writer: Writer, keptEpoch: number): Promise<number> {
  let writes: Write[] = [];
  let count = 0;
  const oldest = (await getJson<number>(writer, oldestTreeKey)) ?? 0;
  for (let epoch = oldest + 1; epoch <= keptEpoch; epoch++) {
    const keys = await replacedIn(writer, epoch);
    count += keys.length;
    writes = writes.concat(keys.map((key): Write => [key, undefined]));
    if (writes.length < writesAtOnce && epoch < keptEpoch) continue;
    await writer.write([...writes.splice(0), [oldestTreeKey, jsonBytes(epoch)]]);
  }
  if (count > 0) await writer.reclaim(branchPrefix);
  return count;
}
