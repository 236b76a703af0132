import { readFileSync } from 'node:fs';

/** A running process's resident memory, now, now without mapped files, and at its peak. Linux only. */
export function memoryMiB(pid: number | undefined): { now: number; ownNow: number; peak: number } {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const field = (name: string): number =>
    Math.round(Number(new RegExp(`${name}:\\s+(\\d+)`).exec(status)?.[1]) / 1024);
  return { now: field('VmRSS'), ownNow: field('RssAnon'), peak: field('VmHWM') };
}
