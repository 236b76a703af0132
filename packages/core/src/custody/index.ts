import type { Custody } from './custody.js';
import { frost } from './frost.js';
import { shamir } from './shamir.js';

export type {
  Acceptance,
  Contribution,
  Custody,
  Dealing,
  DealingPlan,
  Holding,
  Nonces,
  SharedKey,
  Signing,
  Transcript,
} from './custody.js';
export { isSealingKey, sealingKeyOf } from './sealing.js';

export const schemes = ['shamir', 'frost'] as const;
export type Scheme = (typeof schemes)[number];

const custodies: Record<Scheme, Custody> = { shamir, frost };

export function custodyOf(scheme: Scheme): Custody {
  return custodies[scheme];
}
