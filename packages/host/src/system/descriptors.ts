import { readFileSync } from 'node:fs';
import { attempt } from '@quorate/core/errors';

/** What a process is given where the system does not say. */
const assumedLimit = 8192;

/** Node has raised its soft limit as far as it may by now. */
function descriptorLimit(): number {
  const limits = attempt(() => readFileSync('/proc/self/limits', 'utf8')) ?? '';
  return Number(/^Max open files +(\d+)/m.exec(limits)?.[1] ?? assumedLimit);
}

/**
 * How many connections of one kind may be open. Each kind gets an eighth of the process's file
 * descriptors at most, so that no crowd can take those that its own writes and links need.
 */
export function connectionsWithin(wanted: number): number {
  return Math.min(wanted, Math.floor(descriptorLimit() / 8));
}
