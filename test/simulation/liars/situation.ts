import type { DealingPlan } from '@quorate/core/custody';
import type { Ceremony, MessageOf } from '@quorate/protocol';
import { planOf } from '../../../packages/protocol/src/ceremony/plan.js';
import { verify } from '../world/identities.js';
import type { Occasion } from './lie.js';

type Order = MessageOf<'deal' | 'transcript'>;

/** The ceremony and the plan that a coordinator's order belongs to, as the liar knows them. */
export function situationOf(
  order: Order | undefined,
  { liar }: Occasion,
): { ceremony: Ceremony; plan: DealingPlan } | undefined {
  const { ledger } = liar.disk;
  const ceremony = ledger.ceremonies.find(({ height }) => height === order?.ceremony);
  const plan = order && ceremony && planOf(ledger, ceremony, order, verify);
  return plan && { ceremony, plan };
}
