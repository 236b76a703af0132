import type { DealingPlan, Transcript } from '@quorate/core/custody';
import { planOf } from '../../../packages/protocol/src/ceremony/plan.js';
import type { Host } from '../world/host.js';
import { verify } from '../world/identities.js';
import type { World } from '../world/world.js';

export interface Overheard {
  plan?: DealingPlan;
  transcript?: Transcript;
}

/** Follows the ceremony orders that a host receives, as a liar must in order to forge its replies. */
export function overhear(world: World, host: Host): Overheard {
  const heard: Overheard = {};
  world.observers.push({
    onEvent(receiver, event): void {
      if (receiver !== host || event.type !== 'message' || !('recipients' in event.message)) return;
      const { message } = event;
      const { ledger } = host.disk;
      const ceremony = ledger.ceremonies.find(({ height }) => height === message.ceremony);
      if (!ceremony) return;
      heard.plan = planOf(ledger, ceremony, message, verify);
      heard.transcript = message.type === 'transcript' ? message.transcript : undefined;
    },
  });
  return heard;
}
