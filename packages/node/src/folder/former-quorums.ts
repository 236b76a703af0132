// What a folder held for a quorum that it has left is kept whole in `former/ID`, and comes back if
// the folder does. While parts are on their way, in either direction, that place is named
// `former/ID.moving`, and every part in it and in the folder belongs to that one quorum. So any
// interrupted move is mended in the same way: by moving the parts into the folder.
import { mkdir, readdir, rename, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { type Hex, QuorateError } from '@quorate/core';
import { exists, syncFolder } from '@quorate/host/files';
import { whileLocked } from '@quorate/host/level';
import { codeOf, reasonOf } from '@quorate/host/system';
import { pathsIn } from './layout.js';

const movingSuffix = '.moving';
/** Without this file no release runs or repairs a node, so it leaves first and arrives last. */
const quorumFile = 'quorum.json';
const stateName = /^(ledger(\.new|\.damaged-\d+)?|votes\.json|shards\.json|evidence)$/;

function cannotWrite(path: string): (error: unknown) => never {
  return (error) => {
    throw new QuorateError('file-unwritable', `Cannot write ${path}: ${reasonOf(error)}.`);
  };
}

/** Durable, and never in place of something else. */
async function move(from: string, to: string): Promise<void> {
  if (await exists(to)) {
    const message = `Cannot move ${from}, since ${to} is in the way. Move one of them elsewhere.`;
    throw new QuorateError('folder-damaged', message);
  }
  try {
    await rename(from, to);
    for (const path of [to, from]) await syncFolder(dirname(path));
  } catch (error) {
    throw new QuorateError('file-unwritable', `Cannot move ${from} to ${to}: ${reasonOf(error)}.`);
  }
}

async function namesIn(path: string): Promise<string[]> {
  return readdir(path).catch((error: unknown) => {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return [];
    throw new QuorateError('file-unreadable', `Cannot read ${path}: ${reasonOf(error)}.`);
  });
}

async function partsIn(path: string): Promise<string[]> {
  const names = await namesIn(path);
  return [
    ...names.filter((name) => name === quorumFile),
    ...names.filter((name) => stateName.test(name)),
  ];
}

async function movingPlaceIn(dir: string): Promise<string | undefined> {
  const { former } = pathsIn(dir);
  const name = (await namesIn(former)).find((one) => one.endsWith(movingSuffix));
  return name && join(former, name);
}

/** Otherwise the parts that are away would be taken for lost, and be made afresh. */
export async function refuseHalfMoved(dir: string): Promise<void> {
  const moving = await movingPlaceIn(dir);
  if (!moving || (await partsIn(moving)).length === 0) return;
  throw new QuorateError(
    'folder-damaged',
    `A "quorate join" has not finished with ${dir}, and some of its parts are in ${moving}. Run that command again.`,
  );
}

export async function mendInterruptedMove(dir: string): Promise<void> {
  const moving = await movingPlaceIn(dir);
  if (!moving) return;
  const parts = await partsIn(moving);
  for (const name of parts.reverse()) await move(join(moving, name), join(dir, name));
  await rmdir(moving).catch(cannotWrite(moving));
}

/** Keeps a second `join` out. The system releases this lock if the command dies. */
export async function whileMoving<T>(dir: string, work: () => Promise<T>): Promise<T> {
  const { former } = pathsIn(dir);
  await mkdir(former, { recursive: true, mode: 0o700 }).catch(cannotWrite(former));
  return whileLocked(former, work);
}

/** Leaves the folder as `quorate identity` or `keygen` made it, and returns where the rest is. */
export async function setAside(dir: string, label: string): Promise<string> {
  const place = join(pathsIn(dir).former, label);
  const moving = place + movingSuffix;
  await mkdir(moving).catch(cannotWrite(moving));
  try {
    for (const name of await partsIn(dir)) await move(join(dir, name), join(moving, name));
    await move(moving, place);
  } catch (error) {
    await mendInterruptedMove(dir);
    throw error;
  }
  return place;
}

function unclaimedLabel(): string {
  return `unclaimed-${Date.now()}`;
}

export function isSetAside(dir: string, quorum: Hex): Promise<boolean> {
  return exists(join(pathsIn(dir).former, quorum));
}

/** For what was copied back by hand: the copy that stayed has older votes, and must never return. */
export async function disownSetAside(dir: string, quorum: Hex): Promise<void> {
  const { former } = pathsIn(dir);
  await move(join(former, quorum), join(former, unclaimedLabel()));
}

export async function formerPlacesIn(dir: string): Promise<string[]> {
  const { former } = pathsIn(dir);
  return (await namesIn(former)).map((name) => join(former, name));
}

/** New and empty parts would otherwise take the place of the node's true votes and shard. */
export async function refuseIfSetAside(dir: string, quorum: Hex): Promise<void> {
  const place = join(pathsIn(dir).former, quorum);
  if ((await partsIn(place)).length === 0) return;
  throw new QuorateError(
    'folder-damaged',
    `What ${dir} had in this quorum is in ${place}. Run "quorate join" with the quorum file to bring it back.`,
  );
}

/**
 * For a folder without votes, in which any part is a leftover of an interrupted `join` or was put
 * there by hand. Returns whether anything was kept for that quorum.
 */
export async function bringBack(dir: string, quorum: Hex): Promise<boolean> {
  const place = join(pathsIn(dir).former, quorum);
  if ((await partsIn(dir)).length > 0) await setAside(dir, unclaimedLabel());
  const [wereKept] = await partsIn(place);
  await move(place, place + movingSuffix);
  await mendInterruptedMove(dir);
  return wereKept !== undefined;
}
