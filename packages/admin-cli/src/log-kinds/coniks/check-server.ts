// Compares a namespace's history with the STRs of a server.
import { QuorateError, type Step } from '@quorate/core';
import type { ConiksLog } from '@quorate/core/coniks';
import { reasonOf } from '@quorate/host/system';
import { ConiksServer } from '@quorate/node/coniks';
import { usage } from '../../flags/values.js';
import { warn } from '../../terminal/output.js';
import type { Proposal } from '../kind-commands.js';

const answerMs = 20_000;

function refusalFor(source: string, error: unknown): QuorateError {
  if (error instanceof QuorateError && error.code === 'signature-invalid') {
    return usage(`The server ${source} has another signing key, so it is another directory.`);
  }
  const reason = reasonOf(error).replace(/\.$/, '');
  return new QuorateError('unreachable', `Cannot read the source ${source}: ${reason}.`);
}

/** @throws QuorateError unless the server answers, and shows no other history than the pinned one. */
export async function checkServer(
  source: string,
  { log, start }: Proposal<ConiksLog>,
): Promise<void> {
  const server = new ConiksServer(source, log, answerMs);
  const { signal } = new AbortController();
  const stepsAt = (epoch: number): Promise<Step[]> =>
    server.stepsAt(epoch, signal).catch((error: unknown) => {
      if (server.isDropped(error)) return [];
      throw refusalFor(source, error);
    });
  const { epoch, digest } = start;
  const found = (await stepsAt(epoch))[0]?.current ?? (await stepsAt(epoch + 1))[0]?.previous;
  if (found === undefined) {
    warn(`${source} has neither epoch ${epoch} nor the next, so its history could not be checked.`);
  } else if (found !== digest) {
    throw usage(
      `The server ${source} has another STR for epoch ${epoch}. A server that was restarted needs a new namespace, with its present init.str as --first-str.`,
    );
  }
}
