// The entry point of the bundle that `launch.ts` makes. It runs its part of a suite.
import { parentPort, workerData } from 'node:worker_threads';
import type { Scheme } from '@quorate/core/custody';
import { type Run, runsOf, type Suite } from './suites.js';
import { RunFailure } from './world/world.js';

export interface Batch {
  suite: Suite;
  schemes: readonly Scheme[];
  /** Stop at the first failure whose reason matches. */
  stopAt?: RegExp;
  withTrace?: boolean;
}

/** Worker `job` of `jobs` takes every `jobs`th run. */
export interface Assignment extends Batch {
  job: number;
  jobs: number;
}

export interface Result {
  scheme: Scheme;
  entries: number;
  trace: string[];
  failure?: { reason: string; heading: string; report: string };
}

async function resultOf(scheme: Scheme, run: Run, withTrace = false): Promise<Result> {
  try {
    const { history, trace } = await run();
    return { scheme, entries: history.entries.length, trace: withTrace ? trace.lines : [] };
  } catch (error) {
    if (!(error instanceof RunFailure)) throw error;
    const { reason, heading, cause, message } = error;
    const isViolation = cause instanceof Error && cause.name === 'Violation';
    const stack = !isViolation && cause instanceof Error ? `\n${cause.stack}` : '';
    const failure = { reason, heading, report: message + stack };
    return { scheme, entries: 0, trace: withTrace ? error.trace : [], failure };
  }
}

async function work({ suite, schemes, job, jobs, ...options }: Assignment): Promise<void> {
  const queue: { index: number; scheme: Scheme; run: Run }[] = [];
  for (const scheme of schemes) {
    for (const [index, run] of (await runsOf(suite, scheme)).entries()) {
      if (index % jobs === job) queue.push({ index, scheme, run });
    }
  }
  // The schemes take turns, so that a fault in only one of them is met early.
  for (const { scheme, run } of queue.sort((left, right) => left.index - right.index)) {
    const result = await resultOf(scheme, run, options.withTrace);
    parentPort?.postMessage(result);
    if (result.failure && options.stopAt?.test(result.failure.reason)) return;
  }
}

await work(workerData);
