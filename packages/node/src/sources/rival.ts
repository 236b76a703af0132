import type { Step } from '@quorate/core';
import { FailedResponse } from '@quorate/core/coniks';
import type { Namespace } from '@quorate/protocol';
import type { Source } from './bucket.js';
import { newestEpoch } from './index.js';

/**
 * The earliest step at the source that differs from the signed one. Each root covers the one
 * before, so two histories that have parted never meet again, and halving finds the place.
 */
export async function findRival(
  source: Source,
  { root, latest }: Namespace,
  signedDigestAt: (epoch: number) => string | undefined,
  signal: AbortSignal,
): Promise<Step | undefined> {
  const stepAt = async (epoch: number): Promise<Step | undefined> =>
    (await source.stepsAt(epoch, signal))[0];
  const differs = (step: Step): boolean => step.current !== signedDigestAt(step.epoch);

  // A server that was restarted or rolled back has fewer epochs than were signed.
  let rival =
    (await stepAt(latest.epoch)) ??
    (await stepAt(Math.min(latest.epoch, await newestEpoch(source, root.epoch, signal))));
  if (!rival || !differs(rival)) return undefined;

  for (let agreed = root.epoch - 1; rival.epoch - agreed > 1; ) {
    const middle = Math.floor((agreed + rival.epoch) / 2);
    const step: Step | undefined = await stepAt(middle).catch((error: unknown) => {
      // It has dropped that epoch, so the earliest that it still holds must do.
      if (error instanceof FailedResponse) return undefined;
      throw error;
    });
    if (step && differs(step)) rival = step;
    else agreed = middle;
  }
  return rival;
}
