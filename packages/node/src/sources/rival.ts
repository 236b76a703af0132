import type { Step } from '@quorate/core';
import type { Namespace } from '@quorate/protocol';
import type { Source } from './source.js';
import { newestWhere } from './survey.js';

/**
 * The earliest step at the source that differs from the signed one. Each root covers the one
 * before, so two histories that have parted never meet again, and halving finds the place.
 * `held` is an epoch that the source is known to have, in case it has dropped the first ones.
 */
export async function findRival(
  source: Source,
  { root, latest }: Pick<Namespace, 'root' | 'latest'>,
  signedDigestAt: (epoch: number) => string | undefined,
  signal: AbortSignal,
  held = root.epoch,
): Promise<Step | undefined> {
  const differs = (step: Step): boolean => step.current !== signedDigestAt(step.epoch);
  // A stray object beside the signed one is no other history.
  const stepAt = async (epoch: number): Promise<Step | undefined> => {
    const steps = await source.stepsAt(epoch, signal);
    return steps.find((step) => !differs(step)) ?? steps[0];
  };
  const hasReached = async (epoch: number): Promise<boolean> =>
    epoch < latest.epoch &&
    stepAt(epoch).then(Boolean, (error: unknown) => {
      if (source.isDropped?.(error)) return true;
      throw error;
    });

  // A server that was restarted or rolled back has fewer epochs than were signed.
  let rival =
    (await stepAt(latest.epoch)) ??
    (await stepAt(await newestWhere(hasReached, Math.max(held, root.epoch))));
  if (!rival || !differs(rival)) return undefined;

  let agreed = root.epoch - 1;
  while (rival.epoch - agreed > 1) {
    const middle = Math.floor((agreed + rival.epoch) / 2);
    // Whatever the server withholds now, the rival in hand is proof.
    const step: Step | undefined = await stepAt(middle).catch(() => undefined);
    if (step && differs(step)) rival = step;
    else agreed = middle;
  }
  return rival;
}
