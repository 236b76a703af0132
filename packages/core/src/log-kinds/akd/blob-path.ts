import { fromHex, toHex } from '../../bytes.js';
import type { Step } from '../log-kind.js';
import type { AuditStep } from './proofs.js';

const blobPathEnding = /(?:^|\/)(\d+)\/(?:0x)?([0-9a-f]{64})\/(?:0x)?([0-9a-f]{64})$/i;

/** Reads the step from a path or key that ends in `EPOCH/PREVIOUS/CURRENT`. */
export function parseBlobPath(path: string): AuditStep | undefined {
  const normalized = path.trim().replace(/[\\/]+/g, '/');
  const [, digits, previous, current] = blobPathEnding.exec(normalized) ?? [];
  const epoch = Number(digits);
  if (!previous || !current || !Number.isSafeInteger(epoch)) return undefined;
  return { epoch, previous: fromHex(previous), current: fromHex(current) };
}

/** The key under which a log stores the step's blob. */
export function blobPath(step: AuditStep): string {
  return `${step.epoch}/${toHex(step.previous)}/${toHex(step.current)}`;
}

export function stepOf({ epoch, previous, current }: AuditStep): Step {
  return { epoch, previous: toHex(previous), current: toHex(current) };
}
