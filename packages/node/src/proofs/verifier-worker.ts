// The entry point of a verifier thread.
import { readFileSync } from 'node:fs';
import { parentPort } from 'node:worker_threads';
import { logKindOf, QuorateError } from '@quorate/core';
import type { Verdict, VerifierJob } from './verifier.js';

function judge({ log, step, proof }: VerifierJob): Verdict {
  try {
    logKindOf(log).verifyStep(step, typeof proof === 'string' ? readFileSync(proof) : proof);
    return null;
  } catch (error) {
    if (!(error instanceof QuorateError)) throw error;
    return { code: error.code, message: error.message };
  }
}

parentPort?.on('message', (job: VerifierJob) => parentPort?.postMessage(judge(job)));
