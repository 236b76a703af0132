import { setTimeout as sleep } from 'node:timers/promises';
import { QuorateError } from '@quorate/core';
import type { Identity } from '@quorate/host/identity';
import { type Allowance, Channel, type ChannelEvents } from '@quorate/host/wss';
import type { WebSocket } from 'ws';
import type { Verifier } from '../proofs/verifier.js';
import { type Exam, examSchema, type Verdicts, verdictsStatement } from './exam-messages.js';

interface Examinee {
  identity: Identity;
  verifier: Verifier;
  /** How far it has checked the ledger. */
  height(): number;
  isFetching(): boolean;
}

async function answer(exam: Exam, examinee: Examinee, signal: AbortSignal): Promise<Verdicts> {
  const verdicts: boolean[] = [];
  for (const { log, step, proof: encoded } of exam.questions) {
    const proof = new Uint8Array(Buffer.from(encoded, 'base64'));
    try {
      await examinee.verifier.verify({ log, step, proof }, signal);
      verdicts.push(true);
    } catch (error) {
      if (!(error instanceof QuorateError) || error.code === 'proof-unavailable') throw error;
      verdicts.push(false);
    }
  }
  // The ceremony that follows has little patience, so the catching up is done before it.
  const isBehind = (): boolean =>
    examinee.height() < exam.height || (exam.needsHistory === true && examinee.isFetching());
  while (isBehind()) await sleep(50, undefined, { signal });
  return { verdicts, signature: examinee.identity.signer.sign(verdictsStatement(exam, verdicts)) };
}

/** Answers one exam, with the verifier that will check real proofs. */
export function sitExam(socket: WebSocket, examinee: Examinee, allowance: Allowance): void {
  const closed = new AbortController();
  let hasStarted = false;
  const events: ChannelEvents<Exam> = {
    async onMessage(exam) {
      if (hasStarted) return;
      hasStarted = true;
      const verdicts = await answer(exam, examinee, closed.signal).catch(() => undefined);
      if (verdicts) channel.send(verdicts);
      channel.close();
    },
    onClose: () => closed.abort(),
  };
  const channel: Channel<Exam, Verdicts> = new Channel(socket, examSchema, events, allowance);
}
