// The entry point of a verifier thread.
import { parentPort } from 'node:worker_threads';
import { logKindOf, QuorateError } from '@quorate/core';
import { withProofFile } from '@quorate/host/files';
import { reasonOf } from '@quorate/host/system';
import type { Verdict, VerifierJob } from './verifier.js';

function judge({ log, step, proof }: VerifierJob): Verdict['refusal'] {
  try {
    const { verifyStep } = logKindOf(log);
    if (typeof proof === 'string') withProofFile(proof, (source) => verifyStep(step, source));
    else verifyStep(step, proof);
    return null;
  } catch (error) {
    // A file that cannot be read says nothing about the proof.
    if (!(error instanceof QuorateError) || error.code === 'file-unreadable') throw error;
    return { code: error.code, message: error.message };
  }
}

parentPort?.on('message', (job: VerifierJob) => {
  const startedAt = performance.now();
  try {
    const refusal = judge(job);
    parentPort?.postMessage({
      refusal,
      elapsedMs: performance.now() - startedAt,
    } satisfies Verdict);
  } catch (error) {
    // The jobs behind it may be of other logs, and must not fail with it.
    parentPort?.postMessage(new Error(reasonOf(error)));
  }
});
